"""Reading a text file, a workbook, an archive or a data frame as sheets of cells.

The kind is told from the content, as exports often misname it.
"""

import csv
import io
import posixpath
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias
from xml.etree import ElementTree

import pandas as pd

from des.formatting import some_of
from scenarios.io.tables.cells import Cell, is_number
from scenarios.io.text import (
    DAMAGE,
    MAX_FILE_BYTES,
    ZIP_MARK,
    decode,
    names_in_zip,
    read_unpacked,
    require_within,
    unzipped,
)
from scenarios.messages import InputError

TableSource: TypeAlias = str | Path | pd.DataFrame
Row = tuple[int, list[Cell]]
Errors = dict[tuple[int, int], str]
MAX_ROWS, MAX_CELLS = 1_000_000, 50_000_000
_TABLE_FILE = re.compile(r"\.(csv|tsv|tab|txt|dat|edges|xls[xmb]?|ods)$", re.IGNORECASE)
_DOCUMENT = re.compile(r"read.?me|licen[cs]e|guidance|dictionary", re.IGNORECASE)
_DELIMITERS = ",;\t|"
_WORKBOOK_MARKS = (ZIP_MARK, b"\xd0\xcf\x11\xe0")
_MAX_UNPACKED_BYTES = 5 * MAX_FILE_BYTES
_ERROR_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)</v>')


@dataclass(frozen=True)
class Sheet:
    """A sheet's rows that are not blank, each with the number that an editor or a spreadsheet shows for it."""

    name: str | None
    rows: list[Row]
    delimiter: str | None = None
    hidden: bool = False


def require_size(rows: int, cells: int, source: str) -> None:
    """Refuse a table with too many rows or cells."""
    if rows > MAX_ROWS or cells > MAX_CELLS:
        limit = f"{MAX_ROWS:,} rows" if rows > MAX_ROWS else f"{MAX_CELLS:,} cells"
        raise InputError(f"{source} has more than the limit of {limit}.")


def read_sheets(source: TableSource, *, at_spaces: bool = False) -> list[Sheet]:
    """Read every sheet of a source. The tables in a zip count as its sheets."""
    if isinstance(source, pd.DataFrame):
        return [_frame_as_sheet(source)]
    data = read_unpacked(source)
    if (names := names_in_zip(data)) is None:
        return _sheets_in(data, str(source), at_spaces)
    tables = [name for name in names if _TABLE_FILE.search(name) or len(names) == 1]
    tables = [name for name in tables if not _DOCUMENT.search(name)] or tables
    if not tables:
        raise InputError(f"{source} holds no CSV file or workbook" + (f", only {some_of(names)}." if names else "."))
    members = unzipped(data, tables, str(source))
    require_within(sum(map(_unpacked_bytes, members.values())), _MAX_UNPACKED_BYTES, str(source))
    return [
        replace(sheet, name=sheet.name if len(members) == 1 else "/".join(filter(None, (name, sheet.name))))
        for name, content in members.items()
        for sheet in _sheets_in(content, f"{source} ({name})", at_spaces)
    ]


def _sheets_in(data: bytes, source: str, at_spaces: bool) -> list[Sheet]:
    if names_in_zip(data) is not None:
        raise InputError(f"{source} is a zip inside a zip. Unpack it first.")
    if data.startswith(_WORKBOOK_MARKS):
        return _read_workbook(data, source)
    return [_split_text(decode(data, source), source, at_spaces=at_spaces)]


def _frame_as_sheet(frame: pd.DataFrame) -> Sheet:
    def cell(value: object) -> Cell:
        if pd.isna(value):
            return ""
        if isinstance(value, int | float) and abs(value) < 1e15:
            return float(value)
        return value if isinstance(value, date) else str(value)

    rows = [list(frame.columns), *frame.astype(object).to_numpy().tolist()]
    return Sheet(None, [(number, [cell(value) for value in row]) for number, row in enumerate(rows)])


def _split_text(text: str, source: str, *, at_spaces: bool = False) -> Sheet:
    """Split delimited text into cells. If `at_spaces`, text with no other delimiter is split at those."""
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
    """Lift the csv module's process-wide limit for a while, as an export can hold a whole boundary in one cell."""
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
    """Tell whether a cell of many lines is a mistake: it is not properly closed, or they look like the table's rows."""
    closed = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', "\n".join(lines))
    try:
        list(csv.reader(io.StringIO(closed), delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    split = [line.split(delimiter) for line in lines]
    rowlike = [len(cells) == width > 1 and any(map(is_number, cells)) for cells in split if any(cells)]
    return sum(rowlike) >= max(2, 0.8 * len(rowlike))


def _delimiter(text: str, choices: str) -> str:
    """Choose the delimiter that splits the most lines into the same number of cells."""
    lines = list(islice((line for line in io.StringIO(text[:1_000_000]) if line.strip()), 200))

    def evenness(delimiter: str) -> tuple[int, bool, int]:
        split = csv.reader(map(str.rstrip, lines) if delimiter == " " else lines, delimiter=delimiter)
        widths = Counter(len(list(filter(None, cells)) if delimiter == " " else cells) for cells in split)
        return max(((n, delimiter != " ", width) for width, n in widths.items() if width > 1), default=(0, True, 0))

    return max(choices, key=evenness)


def _read_workbook(data: bytes, source: str) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        errors = _inspect(zipfile.ZipFile(io.BytesIO(data)), source) if data.startswith(ZIP_MARK) else {}
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = []
        for about in workbook.sheets_metadata:
            if about.typ == SheetTypeEnum.WorkSheet:
                sheet = workbook.get_sheet_by_name(about.name)
                last_row, last_column = sheet.end or (0, 0)
                require_size(last_row, (last_row + 1) * (last_column + 1), source)
                rows = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
                for (row, column), shown in errors.get(about.name, {}).items():
                    rows[row - 1][column - 1] = shown
                filled = [(number, row) for number, row in enumerate(rows, 1) if any(str(cell).strip() for cell in row)]
                sheets.append(Sheet(about.name, filled, hidden=about.visible != SheetVisibleEnum.Visible))
        return sheets
    except InputError:
        raise
    except (CalamineError, ElementTree.ParseError, LookupError, *DAMAGE):
        raise InputError(
            f"{source} cannot be opened as a workbook or a zip. It may be damaged, or protected by a password."
        ) from None


def _unpacked_bytes(data: bytes) -> int:
    try:
        return sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
    except DAMAGE:
        return len(data)


def _inspect(archive: zipfile.ZipFile, source: str) -> dict[str, Errors]:
    """Refuse a sheet too large to load, and find the cells such as `#DIV/0!`, which Calamine gives as empty."""
    require_within(sum(member.file_size for member in archive.infolist()), _MAX_UNPACKED_BYTES, source)
    errors = {}
    for name, part in _xlsx_sheets(archive):
        xml = archive.open(part).read(_MAX_UNPACKED_BYTES)
        # The size that a sheet declares may be wrong or absent, so the cells that hold a value are looked at.
        far_columns = set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>', xml))
        far_rows = re.findall(rb'<c r="[A-Z]+(\d{4,9})"[^>/]*>', xml[max(xml.rfind(b"</c>") - 50_000, 0) :])
        letters, rows = max(far_columns, key=_column_number, default=b"Z"), max(map(int, far_rows), default=1)
        if rows > MAX_ROWS or rows * _column_number(letters) > MAX_CELLS:
            raise InputError(
                f"{source} has a sheet that reaches cell {letters.decode()}{rows}, past the limit of "
                f"{MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Delete what lies beyond the table."
            )
        found = _ERROR_CELL.findall(xml) if b't="e"' in xml else []
        errors[name] = {(int(row), _column_number(column)): shown.decode() for column, row, shown in found}
    return errors


def _xlsx_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """Yield each sheet's name, and its file in the archive."""
    if "xl/workbook.xml" in archive.namelist():
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).findall(".//{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            if (part := posixpath.join("xl", targets.get(link, "")).lstrip("/")) in archive.namelist():
                yield sheet.get("name", ""), part


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * int(26**place) for place, letter in enumerate(reversed(letters)))


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return str(value).lower()
    return float(value) if isinstance(value, int | float) else value if isinstance(value, date) else str(value)
