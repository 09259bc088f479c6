"""From a config and its input files to a checked plan. Only a run's main process does this."""
