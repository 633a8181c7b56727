"""The ways to solve a problem, and to turn the answer into whole tests."""
