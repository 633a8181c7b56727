"""Reading a run through its events."""

from analysis.traces.event_log import as_table
from analysis.traces.words import line
