"""The stages that every table goes through: sheets, header, rows, `--where`, and columns.

Tables of counts then go on to `wide`, `totals` and `repeats`, which leave one row for each school, date or place.
"""

import re
from collections.abc import Callable, Sequence

import pandas as pd

from des.formatting import counted, some_of
from scenarios.io.tables.advice import MAIN_FLAGS, Flags, one_of
from scenarios.io.tables.cells import Cell, as_text, first_text, is_number
from scenarios.io.tables.columns import locate, require_columns
from scenarios.io.tables.header import Column, Header, find_header
from scenarios.io.tables.sheets import Row, Sheet, require_size
from scenarios.io.tables.sources import TableSource, read_sheets
from scenarios.io.tables.table import Table
from scenarios.messages import InputError, note
from scenarios.options import Reading

_FOOTNOTE = re.compile(
    r"((data )?sources?|notes?|data as of|generated|exported|last updated|printed)\b[^,;]{0,20}:|©", re.IGNORECASE
)
HeaderFinder = Callable[[Sheet, Header, Sequence[Column]], Header | None]


def read_table(
    source: TableSource, columns: Sequence[Column], reading: Reading | None = None, flags: Flags = MAIN_FLAGS
) -> Table:
    return require_columns(open_table(source, columns, reading, flags), columns)


def open_table(
    source: TableSource,
    columns: Sequence[Column],
    reading: Reading | None = None,
    flags: Flags = MAIN_FLAGS,
    *,
    plain_list: HeaderFinder | None = None,
) -> Table:
    """A required column may still be missing. `plain_list` is for files that may have spaces, and no header."""
    reading = reading or Reading()
    name = "The table" if isinstance(source, pd.DataFrame) else str(source)
    sheets = read_sheets(source, at_spaces=plain_list is not None)
    sheet, header = _choose_sheet(sheets, columns, reading, name, flags)
    if len(sheets) > 1:
        name = f"{name} (sheet {sheet.name})"
    if plain_list:
        header = plain_list(sheet, header, columns) or header
    table = Table(name, header, _data_rows(sheet, header, name), sheet.delimiter, reading, flags)
    for title, values in reading.where.items():
        table = _matching(table, title, values if isinstance(values, list | tuple) else [values])
    if not table.rows:
        require_columns(locate(table, columns), columns)
        raise InputError(f"{name} has a header but no rows.")
    return locate(table, columns)


def _choose_sheet(
    sheets: list[Sheet], columns: Sequence[Column], reading: Reading, source: str, flags: Flags
) -> tuple[Sheet, Header]:
    if reading.sheet is not None:
        names = [sheet.name for sheet in sheets if sheet.name]
        matching = [name for name in names if name.strip().casefold() == reading.sheet.strip().casefold()]
        if not matching:
            advice = f"It has: {some_of(names, 20)}." if names else "It is not a workbook."
            raise InputError(f"{source} has no sheet {reading.sheet!r}. {advice}")
        sheets = [sheet for sheet in sheets if sheet.name in matching]
    sheets = [sheet for sheet in sheets if sheet.rows and (reading.sheet or not sheet.hidden)]
    if not sheets:
        raise InputError(f"{source} is empty.")
    given = reading.columns
    found = [(sheet, find_header(sheet, columns, given)) for sheet in sheets]
    scores = [(header.score(columns, given)[0], len(sheet.rows) > header.rows_used) for sheet, header in found]
    best = [pair for pair, score in zip(found, scores, strict=True) if score == max(scores)]
    if len(best) > 1:
        advice = one_of((flags.sheet(str(sheet.name)) for sheet, _ in best), otherwise="Save it in a file of its own.")
        raise InputError(f"{source}: more than one sheet could hold the table. {advice}")
    return best[0]


def _data_rows(sheet: Sheet, header: Header, source: str) -> list[Row]:
    """Without footnotes, comments and repeats of the header, and all of the header's width."""
    rows, width = sheet.rows[header.rows_used :], len(header.titles)
    require_size(len(rows), len(rows) * width, source)
    filled_width = max((position for position, title in enumerate(header.titles) if title), default=0) + 1
    footnotes = []
    while rows and header.rows_used and _is_footnote(rows[-1][1], filled_width):
        footnotes.append(rows.pop())
    header_cells, kept = sheet.rows[header.rows_used - 1][1] if header.rows_used else None, []
    for row in rows:
        number, cells = row
        if cells == header_cells:
            continue
        if isinstance(cells[0], str) and cells[0].startswith("#") and not any(map(is_number, cells[1:])):
            continue
        if sheet.delimiter and len(cells) > width and any(map(as_text, cells[width:])):
            raise InputError(
                f"{source}, row {number}: there are {len(cells)} cells under a header of {width}. "
                f"Put quotation marks around any value that holds {sheet.delimiter!r}."
            )
        kept.append(row if len(cells) >= width else (number, cells + [""] * (width - len(cells))))
    if footnotes:
        shown = [f"row {number} ({first_text(cells)[:40]})" for number, cells in sorted(footnotes)]
        note(f"{source}: left out {counted(len(shown), 'row')} (notes, or nothing but a name): {some_of(shown)}.")
    return kept


def _is_footnote(cells: list[Cell], width: int) -> bool:
    filled = [cell for cell in cells if as_text(cell)]
    if not filled:
        return True
    first = filled[0]
    if not isinstance(first, str) or is_number(first) or re.fullmatch(r"[\d/. -]+", first):
        return False
    is_prose = first.lstrip().startswith(("*", "†", "‡", "\u2013 ", "(")) and not any(map(is_number, filled))
    return (len(filled) == 1 < width) or is_prose or bool(_FOOTNOTE.match(first.strip()))


def _matching(table: Table, title: str, values: Sequence[object]) -> Table:
    flag = table.flags.name("where")
    position = table.header.find(title.removesuffix("!"), flag, table.source)
    texts = table.texts(position)
    present, wanted = {text.casefold() for text in texts}, {as_text(str(value)).casefold(): value for value in values}
    for value in [value for key, value in wanted.items() if key not in present]:
        raise InputError(
            f"{flag}: no row of {table.source} has {table.header.titles[position]} of {str(value)!r}. Its values are: "
            f"{some_of(sorted(set(texts) - {''}), 12)}."
        )
    return table.keeping([(text.casefold() in wanted) != title.endswith("!") for text in texts])
