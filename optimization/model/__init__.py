"""What is asked for: a budget, an objective and limits."""
