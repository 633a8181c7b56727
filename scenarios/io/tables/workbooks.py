"""The cells of an xlsx, xls or ods workbook."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from datetime import date
from typing import Any
from xml.etree import ElementTree

from scenarios.io.packed import DAMAGE, ZIP_MARK, require_within
from scenarios.io.tables.cells import Cell
from scenarios.io.tables.sheets import MAX_CELLS, MAX_ROWS, Sheet, require_size
from scenarios.io.text import MAX_FILE_BYTES
from scenarios.messages import InputError

WORKBOOK_MARKS = (ZIP_MARK, b"\xd0\xcf\x11\xe0")
MAX_UNPACKED_BYTES = 5 * MAX_FILE_BYTES
_ERROR_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)</v>')
Errors = dict[tuple[int, int], str]


def read_workbook(data: bytes, source: str) -> list[Sheet]:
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


def unpacked_bytes(data: bytes) -> int:
    try:
        return sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
    except DAMAGE:
        return len(data)


def _inspect(archive: zipfile.ZipFile, source: str) -> dict[str, Errors]:
    """Refuse a sheet too large to load, and find the cells such as `#DIV/0!`, which Calamine gives as empty."""
    require_within(sum(member.file_size for member in archive.infolist()), MAX_UNPACKED_BYTES, source)
    errors = {}
    for name, part in _xlsx_sheets(archive):
        xml = archive.open(part).read(MAX_UNPACKED_BYTES)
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
    """Each sheet's name, and its file in the archive."""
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
