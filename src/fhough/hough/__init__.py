"""The FrequencyHough transform, with selection and refinement (Secs. VI, VIII and IX)."""
