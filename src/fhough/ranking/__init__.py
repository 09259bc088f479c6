"""From first-level candidates to ranked rows: clusters, coincidences, second stage (Sec. X)."""
