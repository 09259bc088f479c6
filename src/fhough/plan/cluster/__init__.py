"""What Snakemake and its executors leave undone on a real cluster."""
