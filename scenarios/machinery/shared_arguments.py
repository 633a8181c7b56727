"""Arguments that mean the same in many functions are explained once, and added to each one's `help()`."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])
SHARED = {
    "scenario": "A preset's name, a TOML file, an earlier run's `summary.json`, or a `Scenario`.",
    "overrides": 'Settings to change, by dotted key: `{"screening.result_lag_hours": 48}`.',
    "r0_in": "The scenario in whose school R0 holds, if not in this one. Its rate between two people is then kept.",
    "schools": "A file or a DataFrame with each school's name and enrolment; or `austin` or `toy`, which are built in.",
    "reading": "A `Reading`, which says what cannot be told from the main table, such as which column or year to use.",
    "only_matched": "Leave out the schools for which there are no data. Otherwise they get a neutral value.",
    "since": "The first date to use.",
    "until": "The last date to use.",
    "start": "The first day of school, as a date or as text such as `2027-01-05`.",
    "end": "The last day of school.",
    "holidays": "Days with no school. Each is a date, or a pair of the first and the last.",
    "objective": "`minimax` lowers the highest risk in any school; `total` lowers the infections in all.",
    "limits": "An `optimization.Limits`: floors, ceilings, kits, cadences and caps.",
    "max_change": "The most that a school's tests may change in a week: `50`, or `10%` of its students.",
    "replicates": "The number of simulated terms for each case.",
    "seed": "Fixes every random number.",
    "jobs": "Processes to use. By default, every core if the work is worth sharing. No result depends on it.",
    "cache": "Keep finished replicates on disk, and use those kept before.",
    "progress": "By default a bar shows in a terminal or a notebook, and goes when the work ends. `True` keeps it, and "
    "names each stage in a log too. `False` shows nothing.",
    "scheduler": "The address of a Dask scheduler to run on, in place of this machine.",
}


def with_shared_arguments(function: Function) -> Function:
    """The function's own `Args:`, if it has any, must end its docstring. Its own words for an argument stand."""
    text = inspect.getdoc(function) or ""
    lines = [
        textwrap.fill(f"{name}: {SHARED[name]}", 112, initial_indent=4 * " ", subsequent_indent=8 * " ")
        for name in inspect.signature(function).parameters
        if name in SHARED and f"\n    {name}: " not in text
    ]
    function.__doc__ = "\n".join([text if "\nArgs:" in text else f"{text}\n\nArgs:", *lines])
    return function
