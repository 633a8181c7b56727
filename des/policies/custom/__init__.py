"""A custom policy in Python: the school as it sees it, and the guards around it."""
