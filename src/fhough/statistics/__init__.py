"""How a track is scored: one interface, and the statistics that have it."""
