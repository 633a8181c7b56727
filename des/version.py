"""The version of Homeroom."""

__version__ = "0.3.0"
