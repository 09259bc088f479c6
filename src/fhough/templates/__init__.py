"""The grid of templates, and the record of a candidate on it (Secs. VII and VIII)."""
