"""What each job will take in time, memory and disk."""
