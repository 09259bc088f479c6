"""Injections, detection efficiency and upper limits."""
