"""Every file that fhough reads or writes."""
