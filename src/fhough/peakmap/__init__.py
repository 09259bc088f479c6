"""Peak selection (Sec. V) and the removal of disturbances (Sec. XIII)."""
