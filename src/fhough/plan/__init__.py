"""The jobs that follow from a config, and their cost."""
