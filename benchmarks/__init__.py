"""Speed and memory. `make bench` runs all; `python -m benchmarks NAME ...` runs some."""
