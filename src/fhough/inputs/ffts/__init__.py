"""FFTs that other programs made: SFT and SFDB09 files."""
