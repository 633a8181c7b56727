"""Model inputs from case data."""
