"""Fits the cost model's constants to sample jobs. `make refit` runs it; it changes no file."""
