"""A table's wanted columns as text, numbers and dates, with every error placed by file and row."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
from numpy.typing import NDArray

from des.formatting import counted, some_of
from scenarios.io.tables.cells import (
    NO_VALUE,
    Cell,
    CellError,
    as_date,
    as_number,
    as_text,
    decimal_marks_shown,
    hidden_count,
    is_withheld,
)
from scenarios.io.tables.header import Header, simplified
from scenarios.io.tables.sources import Row
from scenarios.messages import note
from scenarios.options import Reading

_NO_COUNT = {"-1", "-2", "-3", "-9", "-99"}
_NO_VALUE = {"-999", "-9999", "-99999"}


@dataclass(frozen=True)
class Table:
    """A table's rows, with the positions of the wanted columns and of the rivals that were `passed_over` for each."""

    source: str
    header: Header
    rows: list[Row]
    delimiter: str | None = None
    reading: Reading = field(default_factory=Reading)
    located: dict[str, int] = field(default_factory=dict)
    passed_over: dict[str, list[int]] = field(default_factory=dict)
    added_up: dict[int, str] = field(default_factory=dict)  # The titles that columns had before they were summed.
    before_where: list[Row] = field(default_factory=list)

    def __contains__(self, name: str) -> bool:
        return name in self.located

    @property
    def row_numbers(self) -> list[int]:
        return [number for number, _ in self.rows]

    @property
    def unused(self) -> dict[int, str]:
        """The titles of the columns that are not wanted, by position."""
        used = set(self.located.values())
        return {position: title for position, title in enumerate(self.header.titles) if title and position not in used}

    def title(self, name: str) -> str:
        return self.header.titles[self.located[name]]

    def cells(self, column: str | int) -> list[Cell]:
        position = self.located[column] if isinstance(column, str) else column
        return [cells[position] for _, cells in self.rows]

    def texts(self, column: str | int, *, required: bool = False) -> list[str]:
        cells = self.cells(column)
        text_of = {cell: as_text(cell) for cell in set(cells)}
        if isinstance(column, str):
            unusable = (cell for cell, text in text_of.items() if text.startswith(NO_VALUE) or (required and not text))
            self._refuse(column, dict.fromkeys(unusable, ""))
        return [text_of[cell] for cell in cells]

    def texts_or_blank(self, name: str) -> list[str]:
        return self.texts(name) if name in self else [""] * len(self.rows)

    def numbers(
        self, name: str, *, least: float = 0, most: float = np.inf, whole: bool = False, optional: bool = False
    ) -> NDArray[np.float64]:
        """Read numbers, of which missing ones are NaN if `optional`, and else errors. With `most=1`, `%` is allowed."""
        mark, cells, value_of, faults = self._decimal_mark(name, whole), self.cells(name), {}, {}
        for cell in set(cells):
            try:
                value_of[cell] = np.nan if is_withheld(cell) else as_number(cell, mark, whole=whole, percent=most == 1)
                _check_range(value_of[cell], least, most, whole, optional)
            except ValueError as fault:
                faults[cell] = str(fault) if hidden_count(cell) is None else "a suppressed count cannot be used here"
        self._refuse(name, faults)
        return np.array([value_of[cell] for cell in cells], dtype=float)

    def counts(self, name: str, *, least: float = 0) -> NDArray[np.float64]:
        """Read counts of people as agencies publish them: some fractional, some as a range, and NaN if withheld."""
        codes, distinct = _NO_VALUE | (_NO_COUNT if least >= 0 else set()), set(self.cells(name))
        middles: dict[Cell, Cell] = {c: float(middle) for c in distinct if (middle := hidden_count(c)) is not None}
        coded: dict[Cell, Cell] = {cell: "" for cell in distinct if as_text(cell) in codes}
        for found, rule in (
            (middles, "each is taken as the middle of its range, rounded down"),
            (coded, "that is taken as a code for a missing count"),
        ):
            if rows := found and [number for number, cells in self.rows if cells[self.located[name]] in found]:
                shown = sorted(f"{as_text(cell)} as {as_text(found[cell]) or 'missing'}" for cell in found)
                said = f"{self.title(name)} is withheld in row {some_of(rows)}; {rule} ({some_of(shown)})"
                note(f"{self.source}: {said}.")
        exact = middles | coded
        table = self.with_cells(name, [exact.get(cell, cell) for cell in self.cells(name)]) if exact else self
        # 1.234 is a fraction only in a column that has a plainer one.
        is_fractional = decimal_marks_shown(distinct) or any(
            isinstance(cell, float) and cell % 1 and not re.fullmatch(r"\d\.\d{3}", repr(cell)) for cell in distinct
        )
        return table.numbers(name, least=least, whole=not is_fractional, optional=True)

    def rough_counts(self, position: int) -> NDArray[np.float64]:
        """Read counts that only weigh a choice, so anything but a plain one is 0."""
        count_of = dict.fromkeys(cells := self.cells(position), 0.0)
        mark = max(decimal_marks_shown(count_of), default=None)
        for cell in count_of:
            with suppress(ValueError):
                count_of[cell] = max(0.0, as_number(cell, mark, whole=True))
        return np.array([count_of[cell] for cell in cells])

    def rounded(self, name: str, values: NDArray[np.float64]) -> NDArray[np.float64]:
        whole = np.floor(values + 0.5)
        changes = np.nan_to_num(np.abs(whole - values) / np.fmax(values, 1e-9))
        if changed := int((changes > 1e-9).sum()):
            most = int(changes.argmax())
            note(
                f"{self.source}: {self.title(name)} is rounded to whole numbers in {counted(changed, 'row')}, such as "
                f"{values[most]:,.10g} to {whole[most]:,.0f} in row {self.rows[most][0]}."
            )
        return whole

    def dates(self, name: str, wanted: str = "a date", term: tuple[date, date] | None = None) -> list[date]:
        """Read dates. Day or month first is settled for the whole column: by its cells, or by falling in the `term`."""
        cells, readings = self.cells(name), [dict[Cell, date](), dict[Cell, date]()]
        distinct = dict.fromkeys(cells)
        for day_first, date_of in enumerate(readings):
            for cell in distinct:
                with suppress(ValueError, OverflowError):
                    date_of[cell] = as_date(cell, day_first=bool(day_first))
        first, second = sorted(readings, key=len, reverse=True)
        self._refuse(name, dict.fromkeys(distinct.keys() - first, f"it must be {wanted} such as 2021-01-31"))
        if len(second) == len(first) and (cell := next((it for it in first if first[it] != second[it]), "")):
            fitting = [it for it in readings if term and term[0] <= min(it.values()) <= max(it.values()) <= term[1]]
            if len(fitting) != 1:
                problem = f"{as_text(cell)!r} could be {first[cell]} or {second[cell]}. Write the dates that way"
                raise self.error(cells.index(cell), problem)
            first = fitting[0]
            note(f"{self.source}: {as_text(cell)!r} is read as {first[cell]}, as only then are all dates in the term.")
        return [first[cell] for cell in cells]

    def locating(self, **positions: int) -> "Table":
        return replace(self, located=self.located | positions)

    def ignoring(self, *names: str) -> "Table":
        return replace(self, located={name: at for name, at in self.located.items() if name not in names})

    def with_cells(self, name: str, values: Sequence[Cell] | NDArray[np.float64]) -> "Table":
        """Put other values in a wanted column, which is added if it is not there. NaN is an empty cell."""
        cells = ["" if value != value else value for value in np.asarray(values, dtype=object).tolist()]
        position, header = self.located.get(name, len(self.header.titles)), self.header
        if name not in self:
            header = replace(header, titles=[*header.titles, name], names=[*header.names, set()])
        rows = [
            (number, [*row[:position], cell, *row[position + 1 :]])
            for (number, row), cell in zip(self.rows, cells, strict=True)
        ]
        return replace(self, header=header, rows=rows, located=self.located | {name: position})

    def keeping(self, keep: Sequence[bool]) -> "Table":
        return replace(self, rows=[row for row, kept in zip(self.rows, keep, strict=True) if kept])

    def sample(self, most: int) -> "Table":
        return replace(self, rows=self.rows[:: len(self.rows) // most + 1])

    def without(self, drop: Sequence[bool], why: str, label: str) -> "Table":
        """Leave rows out, and say so. `label` is the column that names a row."""
        if not any(drop):
            return self
        dropped = self.keeping(drop)
        named = zip(dropped.row_numbers, dropped.texts(label), strict=True)
        names = [f"row {row} ({name})" if name else f"row {row}" for row, name in named]
        note(f"{self.source}: left out {counted(len(names), 'row')} ({why}): {some_of(names, 10)}.")
        return self.keeping([not flag for flag in drop])

    def mention_guessed_columns(self, *names: str) -> None:
        """Note where these columns, or all, were guessed to be. One that the user chose is no guess."""
        said = []
        for name in names or self.located:
            rivals = [self.unused[position] for position in self.passed_over.get(name, ()) if position in self.unused]
            is_guess = name in self and name not in self.reading.columns
            if is_guess and (rivals or simplified(self.title(name)) != simplified(name)):
                others = f" (not {' or '.join(map(repr, rivals[:3]))})" if rivals else ""
                said.append(f"{name} from {self.title(name)!r}{others}")
        if said:
            note(f"{self.source}: read {', '.join(said)}.")

    def error(self, index: int, problem: str) -> CellError:
        return CellError(self.source, [(self.rows[index][0], problem)])

    def _refuse(self, name: str, causes: dict[Cell, str]) -> None:
        """Name every row whose cell in this column is one of `causes`, if there is any."""
        faults = []
        for (row, _), cell in zip(self.rows, self.cells(name), strict=True) if causes else ():
            if cell in causes:
                found = repr(text[:40]) if (text := as_text(cell)) else "empty"
                if text.startswith(NO_VALUE):
                    found = f"the formula {text.removeprefix(NO_VALUE)[:40]}, with no stored value"
                    causes[cell] = "open the workbook in a spreadsheet and save it"
                faults.append((row, f"{self.title(name)} is {found}; {causes[cell]}".removesuffix("; ")))
        if faults:
            raise CellError(self.source, faults)

    def _decimal_mark(self, name: str, whole: bool) -> str | None:
        """Find the decimal mark: from the column itself, then from the other wanted columns, then the delimiter."""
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


@contextmanager
def naming_all_bad_cells(*checks: Callable[[], object]) -> Iterator[None]:
    """If the block meets bad cells, also name those that these checks of other columns meet."""
    try:
        yield
    except CellError as first:
        faults = list(first.faults)
        for check in checks:
            try:
                check()
            except CellError as more:
                faults += more.faults
        raise CellError(first.source, faults) from None


def _check_range(value: float, least: float, most: float, whole: bool, optional: bool) -> None:
    if np.isnan(value) and optional:
        return
    if not (least <= value <= most and np.isfinite(value)) or (whole and value % 1):
        bounds = f" of at least {least:g}" if most == np.inf else f" from {least:g} to {most:,.10g}"
        raise ValueError(f"it must be a {'whole ' * whole}number{'' if least == -np.inf else bounds}")


def join_key(identifier: str) -> str:
    """Make a key to match files by, as a spreadsheet drops leading zeros, and case and punctuation vary."""
    key = simplified(re.sub(r"^(\d+)\.0$", r"\1", identifier))
    return (key.lstrip("0") or "0") if key.isdigit() else key
