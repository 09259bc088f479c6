"""Detectors, the Earth's motion, antenna patterns and the signal model (Sec. II)."""
