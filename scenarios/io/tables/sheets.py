"""Sheets of cells, before anything is known about what they mean; and delimited text as one."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice

from scenarios.io.tables.cells import Cell, is_number
from scenarios.messages import InputError

MAX_ROWS = 1_000_000
MAX_CELLS = 50_000_000
Row = tuple[int, list[Cell]]
_DELIMITERS = ",;\t|"


@dataclass(frozen=True)
class Sheet:
    name: str | None
    rows: list[Row]
    """Those that are not blank, each with the number that an editor or a spreadsheet shows for it."""
    delimiter: str | None = None
    hidden: bool = False


def require_size(rows: int, cells: int, source: str) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        limit = f"{MAX_ROWS:,} rows" if rows > MAX_ROWS else f"{MAX_CELLS:,} cells"
        raise InputError(f"{source} has more than the limit of {limit}.")


def split_text(text: str, source: str, *, at_spaces: bool = False) -> Sheet:
    """If `at_spaces`, text with no other delimiter is split at those."""
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise InputError(
            f"{source} is a web page or XML, not a table. Open it in a spreadsheet and save it as xlsx or CSV."
        )
    if re.match(r'\s*(\[\s*)?\{\s*"', text):
        raise InputError(f"{source} is JSON, not a table. Download it as CSV or xlsx.")
    require_size(text.count("\n"), 0, source)
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    with _cells_as_long_as(len(text)):
        delimiter = declared[1] if declared else _delimiter(text, _DELIMITERS + " " * at_spaces)
        require_size(0, text.count(delimiter), source)
        if delimiter == " ":
            text = re.sub(r"(?m)^[#%].*|[ \t]+$", "", text).replace("\t", " ")
            # NetworkX writes an edge's weight as a dictionary.
            text = re.sub(r"(?m)\{'weight': ([\d.e-]+)\}$", r"\1", text)
        rows = list(_rows(text.split("\n"), delimiter, source))
    return Sheet(None, rows[bool(declared) :], delimiter)


@contextmanager
def _cells_as_long_as(characters: int) -> Iterator[None]:
    """An export can hold a whole boundary in one cell, and the csv module's limit is for the whole process."""
    usual = csv.field_size_limit(max(characters + 1, csv.field_size_limit()))
    try:
        yield
    finally:
        csv.field_size_limit(usual)


def _rows(lines: list[str], delimiter: str, source: str) -> Iterator[Row]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    first_line, width = 1, 0
    for cells in reader:
        if reader.line_num > first_line and _swallows_rows(lines[first_line - 1 : reader.line_num], delimiter, width):
            raise InputError(f"{source}, row {first_line}: a quotation mark is opened and never closed.")
        if any(map(str.strip, cells)):
            yield first_line, cells  # type: ignore[misc]
            width = len(cells)
        first_line = reader.line_num + 1


def _swallows_rows(lines: list[str], delimiter: str, width: int) -> bool:
    """A cell may run over many lines, if it is properly closed and they do not look like rows of the table."""
    closed = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', "\n".join(lines))
    try:
        list(csv.reader(io.StringIO(closed), delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    split = [line.split(delimiter) for line in lines]
    rowlike = [len(cells) == width > 1 and any(map(is_number, cells)) for cells in split if any(cells)]
    return sum(rowlike) >= max(2, 0.8 * len(rowlike))


def _delimiter(text: str, choices: str) -> str:
    """The one that splits the most lines into the same number of cells."""
    lines = list(islice((line for line in io.StringIO(text[:1_000_000]) if line.strip()), 200))

    def evenness(delimiter: str) -> tuple[int, bool, int]:
        split = csv.reader(map(str.rstrip, lines) if delimiter == " " else lines, delimiter=delimiter)
        widths = Counter(len(list(filter(None, cells)) if delimiter == " " else cells) for cells in split)
        return max(((n, delimiter != " ", width) for width, n in widths.items() if width > 1), default=(0, True, 0))

    return max(choices, key=evenness)
