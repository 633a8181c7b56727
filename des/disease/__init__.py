"""The course of an infection, and how it spreads."""
