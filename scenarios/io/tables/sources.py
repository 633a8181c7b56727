"""Reading a text file, a workbook, an archive or a data frame as sheets of cells.

The kind is told from the content, as exports often misname it.
"""

import csv
import io
import posixpath
import re
import zipfile
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias
from xml.etree import ElementTree

import pandas as pd

from des.formatting import some_of
from scenarios.io.tables.cells import NO_VALUE, Cell, is_number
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
MAX_ROWS, MAX_CELLS = 1_000_000, 50_000_000
_TABLE_FILE = re.compile(r"\.(csv|tsv|tab|txt|dat|edges|xls[xmb]?|ods)$", re.IGNORECASE)
_DOCUMENT = re.compile(r"read.?me|licen[cs]e|guidance|dictionary", re.IGNORECASE)
_DELIMITERS = ",;\t|"
_WORKBOOK_MARKS = (ZIP_MARK, b"\xd0\xcf\x11\xe0")
_MAX_UNPACKED_BYTES = 5 * MAX_FILE_BYTES
_HIDDEN_ROW = re.compile(rb'<row r="(\d+)"[^>]* hidden="(?:1|true)"')
# Calamine leaves an error or a formula with no value empty, and gives up on a huge number that is shown as a duration.
_REWRITES = {
    rb' t="e"(?=[^<>]*>)': b' t="str"',
    rb'<c( r="\w+")(?![^>]* t="str")[^>]*><f[^>]*(?:/>|>([^<]*)</f>)(?:<v></v>|<v ?/>)?</c>': (
        rb'<c\1 t="str"><v>%b=\2</v></c>' % NO_VALUE.encode()
    ),
    rb' s="\d+"(?=[^>]*>(?:<f[^<]*(?:</f>)?)?<v>-?(?:\d{9}|[\d.]+[eE]\+?\d))': b"",
}


@dataclass(frozen=True)
class Sheet:
    """A sheet's rows that are not blank, each with the number that an editor or a spreadsheet shows for it."""

    name: str | None
    rows: list[Row]
    delimiter: str | None = None
    hidden: bool = False
    hidden_rows: Collection[int] = ()


class Source(NamedTuple):
    """A file's name and sheets, which can be read in several ways without loading it again."""

    name: str
    sheets: list[Sheet]


def require_size(rows: int, cells: int, source: str) -> None:
    """Refuse a table with too many rows or cells."""
    if rows > MAX_ROWS or cells > MAX_CELLS:
        limit = f"{MAX_ROWS:,} rows" if rows > MAX_ROWS else f"{MAX_CELLS:,} cells"
        raise InputError(f"{source} has more than the limit of {limit}.")


def loaded(source: TableSource | Source, *, at_spaces: bool = False) -> Source:
    """Load every sheet of a source. The tables in a zip count as its sheets."""
    if isinstance(source, pd.DataFrame):
        return Source("The table", [_frame_as_sheet(source)])
    return source if isinstance(source, Source) else Source(str(source), _sheets_of_file(source, at_spaces))


def _sheets_of_file(source: str | Path, at_spaces: bool) -> list[Sheet]:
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
    text = decode(data, source, if_not_text="is not a text file or a workbook. Save it as CSV or xlsx.")
    return [_split_text(text, source, at_spaces=at_spaces)]


def _frame_as_sheet(frame: pd.DataFrame) -> Sheet:
    rows = enumerate([list(frame.columns), *frame.astype(object).to_numpy().tolist()])
    return Sheet(None, [(number, ["" if pd.isna(it) else _cell(it) for it in row]) for number, row in rows])


def _split_text(text: str, source: str, *, at_spaces: bool = False) -> Sheet:
    """Split delimited text into cells. If `at_spaces`, text with no other delimiter is split at those."""
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise InputError(f"{source} is a web page or XML, not a table. Save it from a spreadsheet as xlsx or CSV.")
    if re.match(r'\s*(\[\s*)?\{\s*"', text):
        raise InputError(f"{source} is JSON, not a table. Download it as CSV or xlsx.")
    require_size(text.count("\n"), 0, source)
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    # An export can hold a whole boundary in one cell, so the csv module's process-wide limit is lifted for a while.
    usual = csv.field_size_limit(max(len(text) + 1, csv.field_size_limit()))
    try:
        delimiter = declared[1] if declared else _delimiter(text, _DELIMITERS + " " * at_spaces)
        require_size(0, text.count(delimiter), source)
        if delimiter == " ":
            text = re.sub(r"(?m)^[#%].*|[ \t]+$", "", text).replace("\t", " ")
            # NetworkX writes an edge's weight as a dictionary.
            text = re.sub(r"(?m)\{'weight': ([\d.e-]+)\}$", r"\1", text)
        return Sheet(None, list(_rows(text.split("\n"), delimiter, source))[bool(declared) :], delimiter)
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
        data, hidden_rows = _prepared(data, source) if data.startswith(ZIP_MARK) else (data, {})
        workbook, sheets = CalamineWorkbook.from_filelike(io.BytesIO(data)), []
        for about in (about for about in workbook.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet):
            sheet = workbook.get_sheet_by_name(about.name, load_merged_cells=False)
            last_row, last_column = sheet.end or (0, 0)
            require_size(last_row, (last_row + 1) * (last_column + 1), source)
            values = sheet.to_python(skip_empty_area=False)
            rows = [[str(it).lower() if isinstance(it, bool) else _cell(it) for it in row] for row in values]
            filled = [(number, row) for number, row in enumerate(rows, 1) if any(str(cell).strip() for cell in row)]
            is_hidden = about.visible != SheetVisibleEnum.Visible
            sheets.append(Sheet(about.name, filled, None, is_hidden, hidden_rows.get(about.name, ())))
        return sheets
    except InputError:
        raise
    except (CalamineError, ElementTree.ParseError, LookupError, OverflowError, *DAMAGE):
        causes = "It may be damaged, be protected by a password, or hold a date or a time that is far too large"
        raise InputError(f"{source} cannot be opened as a workbook or a zip. {causes}.") from None


def _unpacked_bytes(data: bytes) -> int:
    with suppress(*DAMAGE):
        return sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
    return len(data)


def _prepared(data: bytes, source: str) -> tuple[bytes, dict[str, set[int]]]:
    """Refuse a sheet too large to load, rewrite what Calamine would lose, and find each sheet's hidden rows."""
    require_within(_unpacked_bytes(data), _MAX_UNPACKED_BYTES, source)
    archive, hidden_rows, buffer = zipfile.ZipFile(io.BytesIO(data)), {}, io.BytesIO()
    parts = {name: archive.open(name).read(archive.getinfo(name).file_size) for name in archive.namelist()}
    for name, part in _xlsx_sheets(parts):
        # The size that a sheet declares may be wrong or absent, so the cells that hold a value are looked at.
        xml = parts[part]
        far_columns = set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>', xml))
        far_rows = re.findall(rb'<c r="[A-Z]+(\d{4,9})"[^>/]*>', xml[max(xml.rfind(b"</c>") - 50_000, 0) :])
        letters, rows = max(far_columns, key=_column_number, default=b"Z"), max(map(int, far_rows), default=1)
        if rows > MAX_ROWS or rows * _column_number(letters) > MAX_CELLS:
            raise InputError(
                f"{source} has a sheet that reaches cell {letters.decode()}{rows}, past the limit of "
                f"{MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Delete what lies beyond the table."
            )
        hidden_rows[name] = set(map(int, _HIDDEN_ROW.findall(xml)))
        for pattern, replacement in _REWRITES.items():
            parts[part] = re.sub(pattern, replacement, parts[part])
    with zipfile.ZipFile(buffer, "w") as copy:
        for name, content in parts.items():
            copy.writestr(name, content)
    return buffer.getvalue(), hidden_rows


def _xlsx_sheets(parts: dict[str, bytes]) -> Iterator[tuple[str, str]]:
    """Yield each sheet's name, and its file in the archive."""
    if "xl/workbook.xml" in parts:
        links = ElementTree.fromstring(parts["xl/_rels/workbook.xml.rels"])
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        for sheet in ElementTree.fromstring(parts["xl/workbook.xml"]).findall(".//{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            if (part := posixpath.join("xl", targets.get(link, "")).lstrip("/")) in parts:
                yield sheet.get("name", ""), part


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * int(26**place) for place, letter in enumerate(reversed(letters)))


def _cell(value: Any) -> Cell:
    """Give a number or a date as it is, and anything else as text, such as an ID too long for a float."""
    is_exact = isinstance(value, float) or (isinstance(value, int) and abs(value) < 1e15)
    return float(value) if is_exact else value if isinstance(value, date) else str(value)
