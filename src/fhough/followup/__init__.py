"""Longer coherence times, up to a fully coherent F-statistic (Sec. XI)."""
