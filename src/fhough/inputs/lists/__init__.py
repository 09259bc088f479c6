"""Lists in text: segments, lines, noise curves and pulsars."""
