# One machine. To keep within its memory, add --resources mem_mb=32000.
cores: all
