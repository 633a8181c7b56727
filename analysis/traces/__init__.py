"""Reading a run through its events."""

from analysis.traces.trace import as_table
from analysis.traces.words import line

__all__ = ["as_table", "line"]
