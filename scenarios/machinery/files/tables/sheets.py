"""From a file to sheets of cells, before anything is known about what they mean."""

import csv
import io
import re
import zipfile
from collections import Counter
from dataclasses import dataclass
from datetime import date
from itertools import islice
from pathlib import Path
from typing import Any

from scenarios.machinery.files.text import MAX_FILE_BYTES, decode, read_bytes
from scenarios.machinery.messages import InputError

MAX_ROWS = 1_000_000
MAX_CELLS = 50_000_000
Cell = str | float | date
_DELIMITERS = ",;\t|"
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Sheet:
    name: str | None
    rows: list[tuple[int, list[Cell]]]
    """Those that are not blank, each with the number that an editor or a spreadsheet shows for it."""
    delimiter: str | None = None
    hidden: bool = False


def read_sheets(path: Path) -> list[Sheet]:
    """The kind of file is told from its content: exports often have the wrong extension."""
    data = read_bytes(path)
    if data.startswith(_WORKBOOK_MARKS):
        return _workbook(data, path)
    text = decode(data, str(path))
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise InputError(
            f"{path} is a web page or XML, not a table. Open it in a spreadsheet and save it as xlsx or CSV."
        )
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{path} has more than the limit of {MAX_ROWS:,} rows.")
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    delimiter = declared[1] if declared else _delimiter(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: list[tuple[int, list[Cell]]] = []
    first_line = 1
    try:
        for cells in reader:
            if reader.line_num - first_line > 20 or (
                reader.line_num > first_line and _swallows_rows(cells, delimiter, rows)
            ):
                raise csv.Error
            if any(map(str.strip, cells)) and not (declared and first_line == 1):
                rows.append((first_line, cells))  # type: ignore[arg-type]
            first_line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{path}, row {first_line}: a quotation mark is opened and never closed.") from None
    return [Sheet(None, rows, delimiter)]


def _swallows_rows(cells: list[str], delimiter: str, earlier: list[tuple[int, list[Cell]]]) -> bool:
    """A line break inside a cell is fine, unless the cell has run on to the end of the file and taken rows with it."""
    return bool(earlier) and cells[-1].endswith("\n") and (len(cells) < len(earlier[-1][1]) or delimiter in cells[-1])


def _delimiter(text: str) -> str:
    """The one that splits the most lines into the same number of cells."""
    lines = list(islice((line for line in io.StringIO(text[:1_000_000]) if line.strip()), 200))

    def evenness(delimiter: str) -> tuple[int, int]:
        try:
            widths = Counter(len(cells) for cells in csv.reader(lines, delimiter=delimiter) if len(cells) > 1)
        except csv.Error:
            return 0, 0
        return max(((count, width) for width, count in widths.items()), default=(0, 0))

    return max(_DELIMITERS, key=evenness)


def _workbook(data: bytes, path: Path) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        if data.startswith(b"PK"):
            _check_size(zipfile.ZipFile(io.BytesIO(data)), path)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = []
        for about in workbook.sheets_metadata:
            if about.typ == SheetTypeEnum.WorkSheet:
                rows = workbook.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
                numbered = [(number, [_cell(value) for value in row]) for number, row in enumerate(rows, 1)]
                filled = [(number, row) for number, row in numbered if any(str(cell).strip() for cell in row)]
                sheets.append(Sheet(about.name, filled, hidden=about.visible != SheetVisibleEnum.Visible))
        return sheets
    except (CalamineError, zipfile.BadZipFile, OSError):
        raise InputError(
            f"{path} cannot be opened as a workbook. It may be damaged, or protected by a password."
        ) from None


def _check_size(archive: zipfile.ZipFile, path: Path) -> None:
    """A small workbook can unpack into a huge one."""
    if sum(member.file_size for member in archive.infolist()) > 5 * MAX_FILE_BYTES:
        raise InputError(f"{path} unpacks to more than the limit of {5 * MAX_FILE_BYTES // 1_000_000} MB.")
    for member in archive.namelist():
        if member.startswith("xl/worksheets/") and member.endswith(".xml"):
            with archive.open(member) as file:
                corner = re.search(rb'<dimension ref="(?:\w+:)?([A-Z]+)(\d+)"', file.read(4096))
            if corner:
                columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(corner[1])))
                if int(corner[2]) > MAX_ROWS or columns * int(corner[2]) > MAX_CELLS:
                    raise InputError(
                        f"{path} has a sheet that reaches cell {(corner[1] + corner[2]).decode()}, past the limit of "
                        f"{MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Delete what lies beyond the table."
                    )


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return str(value).lower()
    return float(value) if isinstance(value, int | float) else value if isinstance(value, date) else str(value)
