"""Reading a table of risk curves."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from des.formatting import as_typed, counted
from optimization import AllocationError
from optimization.curves import COSTS, DAYS_MISSED, INTERVENTIONS, LABELS, MEAN_IN_ALL, PROBABILITY, REQUIRED, arrange
from scenarios.io.schools import LIMIT_COLUMNS, optional_columns
from scenarios.io.tables.advice import MAIN_FLAGS, with_advice
from scenarios.io.tables.header import Column
from scenarios.io.tables.reader import read_table
from scenarios.io.tables.sources import Source, TableSource, loaded
from scenarios.io.tables.table import naming_all_bad_cells
from scenarios.io.tables.totals import without_totals
from scenarios.messages import InputError
from scenarios.options import Reading

_COLUMNS = (
    *(Column(name, required=True) for name in REQUIRED),
    *map(Column, (*LABELS, *COSTS, MEAN_IN_ALL, DAYS_MISSED, PROBABILITY)),
    *LIMIT_COLUMNS,
)
_NUMBERS: dict[str, dict[str, Any]] = {
    "students": {"least": 1, "most": 1e9, "whole": True},
    **{name: {"most": 1} for name in ("share_weekly", "risk", "mean")},
    **{name: {} for name in (*COSTS, MEAN_IN_ALL, DAYS_MISSED)},
    PROBABILITY: {"most": 1, "optional": True},
}


def read_curves(source: TableSource, reading: Reading | None = None) -> pd.DataFrame:
    """Read risk curves, with a row for each knot, ready for `optimization.allocate`.

    The index holds the rows' numbers in the file.

    Args:
        source: A file or a DataFrame, like a plan's `curves.csv`.
        reading: A `Reading`, which says what cannot be told from the main table, such as which column or year to use.
    """

    def describe(curves: pd.DataFrame) -> str:
        return f"{counted(curves['school'].nunique(), 'school')}, {counted(len(curves), 'knot')}"

    return with_advice(partial(_read, loaded(source)), reading, MAIN_FLAGS, describe)


def _read(source: Source, reading: Reading) -> pd.DataFrame:
    table = without_totals(read_table(source, _COLUMNS, reading), "school")
    if table.reading.add_up:
        raise InputError(f"{as_typed('add_up')}: {table.source} holds risk curves, which cannot be added up.")
    readers: dict[str, Callable[[], Any]] = {
        name: partial(table.texts, name, required=name != INTERVENTIONS)
        for name in ("school", *LABELS)
        if name in table
    }
    readers |= {name: partial(table.numbers, name, **rules) for name, rules in _NUMBERS.items() if name in table}
    with naming_all_bad_cells(*readers.values(), partial(optional_columns, table)):
        columns = {name: read() for name, read in readers.items()} | optional_columns(table)
    curves = pd.DataFrame(columns, index=table.row_numbers).astype({"students": int})
    try:
        arrange(curves)
    except AllocationError as problem:
        raise InputError(f"{table.source}: {problem}") from None
    return curves
