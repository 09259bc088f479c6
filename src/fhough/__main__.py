"""`python -m fhough` is `fhough`."""

from fhough.cli.main import main

main(prog_name="fhough")
