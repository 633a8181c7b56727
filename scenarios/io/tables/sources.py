"""From a file, an archive or a data frame to sheets. The kind is told from the content, as exports often misname it."""

import re
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from des.formatting import some_of
from scenarios.io.packed import decompressed, names_in_zip, require_within, unzipped
from scenarios.io.tables.cells import Cell
from scenarios.io.tables.sheets import Sheet, split_text
from scenarios.io.tables.workbooks import (
    MAX_UNPACKED_BYTES,
    WORKBOOK_MARKS,
    read_workbook,
    unpacked_bytes,
)
from scenarios.io.text import MAX_FILE_BYTES, decode, read_bytes
from scenarios.messages import InputError

TableSource: TypeAlias = str | Path | pd.DataFrame
_TABLE_FILE = re.compile(r"\.(csv|tsv|tab|txt|dat|edges|xls[xmb]?|ods)$", re.IGNORECASE)
_DOCUMENT = re.compile(r"read.?me|licen[cs]e|guidance|dictionary", re.IGNORECASE)


def read_sheets(source: TableSource, *, at_spaces: bool = False) -> list[Sheet]:
    """The tables in a zip count as its sheets."""
    if isinstance(source, pd.DataFrame):
        return [_frame_as_sheet(source)]
    data = decompressed(read_bytes(Path(source)), str(source), MAX_FILE_BYTES)
    if (names := names_in_zip(data)) is None:
        return _sheets_in(data, str(source), at_spaces)
    tables = [name for name in names if _TABLE_FILE.search(name) or len(names) == 1]
    tables = [name for name in tables if not _DOCUMENT.search(name)] or tables
    if not tables:
        raise InputError(f"{source} holds no CSV file or workbook" + (f", only {some_of(names)}." if names else "."))
    members = unzipped(data, tables, str(source), MAX_FILE_BYTES)
    require_within(sum(map(unpacked_bytes, members.values())), MAX_UNPACKED_BYTES, str(source))
    return [
        replace(sheet, name=sheet.name if len(members) == 1 else "/".join(filter(None, (name, sheet.name))))
        for name, content in members.items()
        for sheet in _sheets_in(content, f"{source} ({name})", at_spaces)
    ]


def _sheets_in(data: bytes, source: str, at_spaces: bool) -> list[Sheet]:
    if names_in_zip(data) is not None:
        raise InputError(f"{source} is a zip inside a zip. Unpack it first.")
    if data.startswith(WORKBOOK_MARKS):
        return read_workbook(data, source)
    return [split_text(decode(data, source), source, at_spaces=at_spaces)]


def _frame_as_sheet(frame: pd.DataFrame) -> Sheet:
    def cell(value: object) -> Cell:
        if pd.isna(value):
            return ""
        if isinstance(value, int | float) and abs(value) < 1e15:
            return float(value)
        return value if isinstance(value, date) else str(value)

    rows = [list(frame.columns), *frame.astype(object).to_numpy().tolist()]
    return Sheet(None, [(number, [cell(value) for value in row]) for number, row in enumerate(rows)])
