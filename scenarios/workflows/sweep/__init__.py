"""Experiments: a design of points, their runs, the inputs that matter and the best point."""
