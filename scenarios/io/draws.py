"""A table of draws: a column for each setting, and a row for each set of values."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from scenarios.io.tables.cells import as_text, is_number
from scenarios.io.tables.header import Header, header_of
from scenarios.io.tables.reader import open_table
from scenarios.io.tables.sources import Sheet, TableSource
from scenarios.io.tables.table import Table
from scenarios.io.text import parse_value
from scenarios.messages import InputError

_KEY = re.compile(r"[a-z_]+\.\w[\w. -]*")
DrawsSource = TableSource | Mapping[str, Any]


def read_draws(source: DrawsSource) -> dict[str, list[Any]]:
    """Read a table of draws, by the settings' dotted keys."""
    if isinstance(source, pd.DataFrame | Mapping):
        return _from_python(source)
    table = open_table(source, [], plain_list=_row_of_keys)
    _require_distinct([title for title in table.header.titles if title], table.source)
    for position, title in enumerate(table.header.titles):
        # pandas and R save their row numbers under no title.
        if not title and position and any(table.texts(position)):
            raise InputError(f"{table.source}: column {position + 1} needs a setting's key as its title.")
    table = table.locating(**{title: position for position, title in table.unused.items()})
    return {key: _column(table, key) for key in table.located}


def _row_of_keys(sheet: Sheet, *_: object) -> Header | None:
    """The header is the first row with a dotted key, even if a column of row numbers makes other rows wider."""
    rows = enumerate(([as_text(cell) for cell in cells] for _, cells in sheet.rows), 1)
    return next((header_of(titles, used) for used, titles in rows if any(map(_KEY.fullmatch, titles))), None)


def _from_python(source: pd.DataFrame | Mapping[str, Any]) -> dict[str, list[Any]]:
    try:
        frame = source if isinstance(source, pd.DataFrame) else pd.DataFrame(dict(source))
    except ValueError:
        raise InputError("The draws need a list of values for each key, all of one length.") from None
    _require_distinct(list(map(str, frame.columns)), "The table of draws")
    if frame.empty:
        raise InputError("The table of draws is empty.")
    for row, column in np.argwhere(frame.isna().to_numpy()):
        raise InputError(f"Draw {row + 1:,} has no value for {frame.columns[column]}.")
    return {str(key): column.tolist() for key, column in frame.items()}


def _require_distinct(keys: list[str], source: str) -> None:
    for key in (key for key in keys if keys.count(key) > 1):
        raise InputError(f"{source} has two columns called {key!r}.")


def _column(table: Table, key: str) -> list[Any]:
    if 2 * sum(map(is_number, table.cells(key))) < len(table.rows):
        return [
            parse_value(text.lower() if text.lower() in ("true", "false") else text)
            for text in table.texts(key, required=True)
        ]
    numbers = table.numbers(key, least=-np.inf)
    return (numbers if (numbers % 1).any() or abs(numbers).max() > 1e15 else numbers.astype(int)).tolist()
