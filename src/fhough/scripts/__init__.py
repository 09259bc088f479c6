"""One script per workflow rule: read, call the library, write."""
