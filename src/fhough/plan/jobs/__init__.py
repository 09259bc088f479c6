"""Each rule's jobs, and the names and settings of their products."""
