"""The rows of every table. Parquet schemas, CSV files and docs/outputs.md follow from them."""
