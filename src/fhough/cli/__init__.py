"""The `fhough` command."""
