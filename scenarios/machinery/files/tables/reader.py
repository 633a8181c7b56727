"""A table's wanted columns as text, numbers and dates, with every error placed by file and row."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scenarios.machinery.files.tables.cells import (
    as_date,
    as_number,
    as_text,
    decimal_marks_shown,
    is_missing,
    is_number,
)
from scenarios.machinery.files.tables.header import Column, Header, find_header, locate, simplified
from scenarios.machinery.files.tables.sheets import Cell, Sheet, read_sheets
from scenarios.machinery.messages import InputError, as_argument, counted, note, some_of

TableSource: TypeAlias = str | Path | pd.DataFrame
Row = tuple[int, list[Cell]]
_FOOTNOTE = re.compile(
    r"(sources?|notes?|data as of|generated|exported|last updated|printed)\b[^,;]{0,20}:|©", re.IGNORECASE
)


@dataclass(frozen=True, kw_only=True)
class Reading:
    """What the user says about a table that cannot be told from the file."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """The header of a wanted column, by Homeroom's name for it: `{"students": "Head count"}`."""
    where: Mapping[str, str] = field(default_factory=dict)
    """Keep only rows with these values, by header. A header that ends in `!` drops them instead."""
    sheet: str | None = None


@dataclass(frozen=True)
class Table:
    source: str
    header: Header
    located: dict[str, int]
    rows: list[Row]
    delimiter: str | None

    def __contains__(self, name: str) -> bool:
        return name in self.located

    @property
    def row_numbers(self) -> list[int]:
        return [number for number, _ in self.rows]

    def title(self, name: str) -> str:
        return self.header.titles[self.located[name]]

    def cells(self, name: str) -> list[Cell]:
        position = self.located[name]
        return [cells[position] for _, cells in self.rows]

    def texts(self, name: str, *, required: bool = False) -> list[str]:
        texts = [as_text(cell) for cell in self.cells(name)]
        if required and not all(texts):
            raise self.error(texts.index(""), f"{self.title(name)} is empty")
        return texts

    def numbers(
        self, name: str, *, least: float = 0, most: float = np.inf, whole: bool = False, optional: bool = False
    ) -> NDArray[np.float64]:
        """Missing values are NaN if `optional`, and errors otherwise. A column that ends at 1 may be in per cent."""
        mark, values, known = self._decimal_mark(name, whole), [], {}
        for index, cell in enumerate(self.cells(name)):
            if cell not in known:
                try:
                    known[cell] = np.nan if is_missing(cell) else as_number(cell, mark, whole=whole, percent=most == 1)
                    _check_range(known[cell], least, most, whole, optional)
                except ValueError as problem:
                    found = repr(as_text(cell)[:40]) if as_text(cell) else "empty"
                    raise self.error(index, f"{self.title(name)} is {found}; {problem}") from None
            values.append(known[cell])
        return np.array(values, dtype=float)

    def dates(self, name: str) -> list[date]:
        """Whether the day or the month comes first is settled for the whole column, and never guessed."""
        cells, readings, failures = self.cells(name), [], []
        for day_first in (False, True):
            dates: list[date] = []
            try:
                for cell in cells:
                    dates.append(as_date(cell, day_first=day_first))
                readings.append(dates)
            except (ValueError, OverflowError):
                failures.append(len(dates))
        if not readings:
            index = max(failures)
            raise self.error(
                index, f"{self.title(name)} is {as_text(cells[index])[:40]!r}; it must be a date such as 2021-01-31"
            )
        for index in [
            index for index, (one, other) in enumerate(zip(readings[0], readings[-1], strict=True)) if one != other
        ][:1]:
            raise self.error(
                index,
                f"{as_text(cells[index])!r} could be {readings[0][index]} or {readings[1][index]}. Write the dates "
                "that way",
            )
        return readings[0]

    def keeping(self, keep: Sequence[bool]) -> "Table":
        return replace(self, rows=[row for row, kept in zip(self.rows, keep, strict=True) if kept])

    def without(self, drop: Sequence[bool], why: str, label: str) -> "Table":
        """Leave rows out, and say so. `label` is the column that names a row."""
        dropped = self.keeping(drop)
        if dropped.rows:
            names = [
                f"row {row} ({name})" if name else f"row {row}"
                for row, name in zip(dropped.row_numbers, dropped.texts(label), strict=True)
            ]
            note(f"{self.source}: left out {counted(len(names), 'row')} ({why}): {some_of(names, 10)}.")
        return self.keeping([not flag for flag in drop])

    def mention_guessed_columns(self) -> None:
        guessed = [name for name in self.located if simplified(self.title(name)) != simplified(name)]
        if guessed:
            note(f"{self.source}: read {', '.join(f'{name} from {self.title(name)!r}' for name in guessed)}.")

    def error(self, index: int, problem: str) -> InputError:
        return InputError(f"{self.source}, row {self.rows[index][0]}: {problem}.")

    def _decimal_mark(self, name: str, whole: bool) -> str | None:
        """The column's own evidence comes first, then that of the other wanted columns, then the delimiter's."""
        marks = decimal_marks_shown(self.cells(name))
        if not marks and any(isinstance(cell, str) and ("." in cell or "," in cell) for cell in self.cells(name)):
            others = [other for other in self.located if other not in ("school", "id", "date")]
            marks = decimal_marks_shown(cell for other in others for cell in self.cells(other))
        if len(marks) == 1:
            return marks.pop()
        if marks or (self.delimiter == "," and whole):
            return "."
        has_commas = any(isinstance(cell, str) and "," in cell for cell in self.cells(name))
        return "," if self.delimiter == ";" and has_commas and not whole else None


def read_table(
    source: TableSource, columns: Sequence[Column], reading: Reading | None = None, *, flag_prefix: str = ""
) -> Table:
    """`flag_prefix` is for messages, where a command has several tables: `--cases-column`, not `--column`."""
    reading = reading or Reading()
    name = "The table" if isinstance(source, pd.DataFrame) else str(source)
    sheets = [_frame_as_sheet(source)] if isinstance(source, pd.DataFrame) else read_sheets(Path(source))
    sheet, header = _choose_sheet(sheets, columns, reading, name, f"--{flag_prefix}sheet")
    if len(sheets) > 1:
        name = f"{name} (sheet {sheet.name})"
    located = locate(header, columns, reading.columns, name, f"--{flag_prefix}column")
    rows = _data_rows(sheet, header, name)
    for title, value in reading.where.items():
        rows = _matching(rows, header, title, str(value), name, f"--{flag_prefix}where")
    if not rows:
        raise InputError(f"{name} has a header but no rows.")
    return Table(name, header, located, rows, sheet.delimiter)


def _check_range(value: float, least: float, most: float, whole: bool, optional: bool) -> None:
    if np.isnan(value) and optional:
        return
    if not (least <= value <= most and np.isfinite(value)) or (whole and value % 1):
        bounds = (
            ""
            if least == -np.inf
            else f" of at least {least:g}"
            if most == np.inf
            else f" from {least:g} to {most:,.10g}"
        )
        raise ValueError(f"it must be a {'whole ' * whole}number{bounds}")


def _frame_as_sheet(frame: pd.DataFrame) -> Sheet:
    def cell(value: object) -> Cell:
        if pd.isna(value):
            return ""
        return (
            float(value)
            if isinstance(value, int | float) and abs(value) < 1e15
            else value
            if isinstance(value, date)
            else str(value)
        )

    rows = [list(frame.columns), *frame.astype(object).to_numpy().tolist()]
    return Sheet(None, [(number, [cell(value) for value in row]) for number, row in enumerate(rows)])


def _choose_sheet(
    sheets: list[Sheet], columns: Sequence[Column], reading: Reading, source: str, flag: str
) -> tuple[Sheet, Header]:
    if reading.sheet is not None:
        names = [sheet.name for sheet in sheets if sheet.name]
        sheets = [
            sheet
            for sheet in sheets
            if sheet.name and sheet.name.strip().casefold() == reading.sheet.strip().casefold()
        ]
        if not sheets:
            raise InputError(
                f"{source} has no sheet {reading.sheet!r}. "
                + (f"It has: {some_of(names, 20)}." if names else "It is not a workbook.")
            )
    found = [
        (sheet, find_header(sheet, columns, reading.columns))
        for sheet in sheets
        if sheet.rows and (reading.sheet or not sheet.hidden)
    ]
    if not found:
        raise InputError(f"{source} is empty.")
    scores = [
        (header.score(columns, reading.columns)[0], len(sheet.rows) > header.rows_used) for sheet, header in found
    ]
    best = [pair for pair, score in zip(found, scores, strict=True) if score == max(scores)]
    if len(best) > 1:
        offers = some_of([f"{flag} {as_argument(str(sheet.name))}" for sheet, _ in best], 12)
        raise InputError(f"{source}: more than one sheet could hold the table. Add one of: {offers}")
    return best[0]


def _data_rows(sheet: Sheet, header: Header, source: str) -> list[Row]:
    """Without footnotes, comments and repeats of the header, and all of the header's width."""
    rows, width = (
        sheet.rows[header.rows_used :],
        max(position for position, title in enumerate(header.titles) if title) + 1,
    )
    footnotes = []
    while rows and _is_footnote(rows[-1][1], width):
        footnotes.append(rows.pop())
    own_cells, kept = sheet.rows[header.rows_used - 1][1], []
    for number, cells in rows:
        if cells == own_cells:
            continue
        if isinstance(cells[0], str) and cells[0].startswith("#") and not any(map(is_number, cells[1:])):
            continue
        if sheet.delimiter and len(cells) > len(header.titles) and any(map(as_text, cells[len(header.titles) :])):
            raise InputError(
                f"{source}, row {number}: there are {len(cells)} cells under a header of {len(header.titles)}. "
                f"Put quotation marks around any value that holds {sheet.delimiter!r}."
            )
        kept.append(
            (number, cells if len(cells) >= len(header.titles) else cells + [""] * (len(header.titles) - len(cells)))
        )
    if footnotes:
        shown = [
            f"row {number} ({next(filter(None, map(as_text, cells)), '')[:40]})" for number, cells in sorted(footnotes)
        ]
        note(f"{source}: left out {counted(len(shown), 'row')} (notes, or nothing but a name): {some_of(shown)}.")
    return kept


def _is_footnote(cells: list[Cell], width: int) -> bool:
    filled = [cell for cell in cells if as_text(cell)]
    if not filled:
        return True
    first = filled[0]
    if not isinstance(first, str) or is_number(first) or re.fullmatch(r"[\d/. -]+", first):
        return False
    is_prose = first.lstrip().startswith(("*", "†", "(")) and not any(map(is_number, filled))
    return (len(filled) == 1 < width) or is_prose or bool(_FOOTNOTE.match(first.strip()))


def _matching(rows: list[Row], header: Header, title: str, value: str, source: str, flag: str) -> list[Row]:
    position = header.find(title.removesuffix("!"), flag, source)
    texts = [as_text(cells[position]) for _, cells in rows]
    hits = [text.casefold() == as_text(value).casefold() for text in texts]
    if not any(hits):
        values = some_of(sorted(set(texts) - {""}), 12)
        raise InputError(
            f"{flag}: no row of {source} has {header.titles[position]} of {value!r}. Its values are: {values}."
        )
    return [row for row, hit in zip(rows, hits, strict=True) if hit != title.endswith("!")]


def join_key(identifier: str) -> str:
    """For matching between files: a spreadsheet drops leading zeros, and case and punctuation vary."""
    key = simplified(re.sub(r"^(\d+)\.0$", r"\1", identifier))
    return (key.lstrip("0") or "0") if key.isdigit() else key
