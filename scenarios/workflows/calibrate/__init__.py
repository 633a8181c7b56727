"""Fitting settings to one school's cases."""
