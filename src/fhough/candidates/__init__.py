"""Clustering, coincidences, ranking and verification (Secs. X and XI)."""
