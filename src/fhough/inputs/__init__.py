"""Readers of what users bring. A new input format goes in the folder of its kind."""
