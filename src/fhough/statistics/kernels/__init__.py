"""The compiled inner loops of the statistics that add detectors in phase."""
