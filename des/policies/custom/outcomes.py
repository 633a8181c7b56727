"""A policy's own columns of `runs.csv`."""

import math
import re

from des.engine.records import Cause
from des.engine.state import State
from des.outcomes import is_taken_column
from des.settings.errors import ScenarioError


def write_down(state: State, name: str, value: float, cause: Cause, *, is_count: bool) -> None:
    """Record an outcome. A count adds up from 0; any other value replaces the last, and is empty if never given."""
    outcomes = state.custom_outcomes
    if name not in outcomes and (not re.fullmatch(r"[^\W\d]\w*", str(name)) or is_taken_column(name, state.scenario)):
        raise ScenarioError(f"{name!r} cannot name a column of runs.csv: it is taken, or is not one plain word.")
    if (state.policy_log.columns.setdefault(name, 0.0 if is_count else math.nan) == 0) != is_count:
        raise ScenarioError(f"{name!r} is given to both record() and count(). Use one of them.")
    if not (hasattr(value, "__float__") and math.isfinite(value)):
        raise ScenarioError(f"The outcome {name} must be a finite number, not {value!r:.40}.")
    outcomes[name] = float(value) + (outcomes.get(name, 0.0) if is_count else 0.0)
    state.observer.add("outcome_recorded", None, cause, name=name, value=outcomes[name])
