"""The FrequencyHough transform, its grids, selection and refinement (Secs. VI-IX)."""
