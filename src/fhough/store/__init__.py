"""What fhough writes and reads back, each kind with its format version."""
