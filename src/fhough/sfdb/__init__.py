"""The short FFT database (Sec. IV)."""
