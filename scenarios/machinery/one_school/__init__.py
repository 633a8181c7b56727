"""`simulate`, `compare` and `trace`."""
