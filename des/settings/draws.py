"""A table of settings, such as a posterior, whose rows the replicates take."""

from collections.abc import Mapping, Sequence
from statistics import median_low
from typing import Annotated, Any

from pydantic import BeforeValidator
from pydantic_core import to_jsonable_python

from des.settings.edits import dotted, keys_in_common, nested
from des.settings.errors import ScenarioError
from des.settings.run_limits import MAX_REPLICATES

DRAWS = "draws"
Columns = dict[str, Sequence[Any]]
# No run reads these, and rows that differed in the others would not have the same days to average over.
_NEVER_DRAWN = (
    *(DRAWS, "draws_at_random", "policies", "interventions", "report"),
    *(f"calendar.{key}" for key in ("term_days", "run_in_days", "start_date", "end_date")),
)


def columns_of(table: Any) -> Columns:
    """Give a table's columns by dotted key, and refuse what is no table of settings."""
    table = table.to_dict("list") if hasattr(table, "columns") else table
    columns: Any = dotted(table) if isinstance(table, Mapping) else {DRAWS: None}
    # As they will be once stored. NumPy's and pandas' values have `tolist`.
    columns = to_jsonable_python(columns, fallback=lambda it: it.tolist() if hasattr(it, "tolist") else repr(it))
    for key, values in columns.items():
        if not isinstance(values, list | tuple) or not 1 <= len(values) <= MAX_REPLICATES:
            example = 'draws."transmission.r0" = [1.2, 1.9]'
            raise ScenarioError(f"draws needs from 1 to {MAX_REPLICATES:,} values for each key: {example}.", DRAWS)
        if f"{key}.".startswith(tuple(f"{fixed}." for fixed in _NEVER_DRAWN)):
            raise ScenarioError(f"{key} cannot be drawn: it must be the same in every replicate.", DRAWS)
    if len(lengths := {len(values): key for key, values in columns.items()}) > 1:
        found = " and ".join(f"{length:,} for {key}" for length, key in lengths.items())
        raise ScenarioError(f"draws needs as many values for each key, not {found}.", DRAWS)
    return {key: tuple(values) for key, values in columns.items()}


DrawsTable = Annotated[dict[str, Any], BeforeValidator(columns_of)]


def are_numbers(values: Sequence[Any]) -> bool:
    """Tell whether all the values are numbers."""
    return all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)


def split_off_draws(draws: Columns | None, changes: Mapping[str, Any]) -> tuple[Columns | None, list[dict[str, Any]]]:
    """Give the table that holds after some changes, and the changes to the other settings, in order.

    A new table replaces the old one, and puts each of its settings at its median, for all that describes the scenario
    without running it. A setting that is given a value is no longer drawn.
    """
    changes = nested(changes)
    if DRAWS not in changes:
        fixed = keys_in_common(dict.fromkeys(draws, 0), changes) if draws else []
        return {key: values for key, values in (draws or {}).items() if key not in fixed} or None, [changes]
    table = changes.pop(DRAWS)
    columns = {} if table is None else columns_of(table)
    medians = {key: median_low(values) if are_numbers(values) else values[0] for key, values in columns.items()}
    return columns or None, [nested(medians), changes]
