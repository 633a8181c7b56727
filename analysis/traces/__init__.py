"""Reading a run through its events."""
