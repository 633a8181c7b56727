"""Reading the share of students who are vaccinated, in the table of schools or in a second one."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from des.formatting import counted, some_of
from optimization.curves import Floats
from scenarios.io.school_ids import SCHOOL_KEYS, named_by_school
from scenarios.io.tables.advice import Flags, with_advice
from scenarios.io.tables.header import Column
from scenarios.io.tables.reader import open_table, require_columns
from scenarios.io.tables.repeats import one_row_each
from scenarios.io.tables.sources import Source, TableSource, loaded
from scenarios.io.tables.table import Table
from scenarios.messages import InputError, note
from scenarios.options import Reading

COVERAGE = Column("vaccination_coverage", ("vaccinecoverage", "coverage"))
_NAME, _FLAGS = COVERAGE.name, Flags("coverage-")
_WANTED = Column(_NAME, COVERAGE.aliases, required=True, hints="mmr measles immuniz immunis vaccinat uptodate coverage")
_AMOUNT = r"(\d*[.,]?\d+) ?%?"
_ABOVE = re.compile(rf"(?:≥|>=?|at least|over|above) ?{_AMOUNT}|{_AMOUNT} ?(?:\+|or (?:more|above))", re.IGNORECASE)
_BELOW = re.compile(rf"(?:≤|<=?|at most|under|below) ?{_AMOUNT}|{_AMOUNT} or (?:less|below)", re.IGNORECASE)
_BETWEEN = re.compile(rf"{_AMOUNT} ?(?:-|\u2013|to) ?{_AMOUNT}")


def coverage_in(table: Table) -> Floats:
    """Read coverage as shares. A bound or a range is taken at its middle, so `≥98` per cent is 0.99."""
    texts, cells = table.texts(_NAME), table.cells(_NAME)
    ends = {text: found for text in dict.fromkeys(texts) if (found := _ends(text))}
    low, high = (
        table.with_cells(
            _NAME, [ends[text][side] if text in ends else cell for text, cell in zip(texts, cells, strict=True)]
        )
        for side in (0, 1)
    )
    most = 1
    # Health departments mostly give per cent, with or without the sign.
    if not any("%" in text for text in texts):
        values = high.numbers(_NAME, optional=True, most=100)
        if (values > 1).sum() > ((values > 0) & (values <= 1)).sum():
            note(f"{table.source}: {table.title(_NAME)} is taken to be in per cent.")
            most = 100
    lows, highs = (side.numbers(_NAME, optional=True, most=most) / most for side in (low, high))
    if not ends:
        return lows
    lows[[bool(_BELOW.fullmatch(text)) for text in texts]] = 0
    highs[[bool(_ABOVE.fullmatch(text)) for text in texts]] = 1
    shares = np.round((lows + highs) / 2, 12)
    shown = [f"{text} as {100 * shares[texts.index(text)]:g}%" for text in ends]
    said = f"{table.title(_NAME)} is a bound or a range in {counted(sum(text in ends for text in texts), 'row')}"
    note(f"{table.source}: {said}; each is taken at the middle of what it allows ({some_of(shown)}).")
    return shares


def _ends(text: str) -> list[str] | None:
    """Give the two numbers of a range, or the one of a bound twice."""
    match = _ABOVE.fullmatch(text) or _BELOW.fullmatch(text) or _BETWEEN.fullmatch(text)
    return match and ([number + "%" * ("%" in text) for number in match.groups() if number] * 2)[:2]


def named_in_full(reading: Reading) -> Reading:
    """Let `--column coverage=` stand for `vaccination_coverage`."""
    columns = {_NAME if name == "coverage" else name: title for name, title in reading.columns.items()}
    return replace(reading, columns=columns)


def with_coverage(schools: pd.DataFrame, source: TableSource, reading: Reading | None) -> pd.DataFrame:
    """Join a table of coverage to the schools, by ID or else by name."""

    def describe(shares: "pd.Series[float]") -> str:
        return f"{counted(len(shares), 'school')}, {shares.min():.0%} to {shares.max():.0%} vaccinated"

    table = loaded(source)
    shares = with_advice(partial(_by_school, table, schools), reading, _FLAGS, describe)
    joined, earlier = schools["school"].map(shares), schools.get(_NAME, pd.Series(np.nan, schools.index))
    if replaced := schools["school"][(joined - earlier).abs() > 1e-9].tolist():
        note(f"{table.name}: its coverage is used in place of that in the table of schools for {some_of(replaced)}.")
    joined = joined.fillna(earlier)
    if missing := schools["school"][joined.isna()].tolist():
        how_many = f"{len(missing):,} of the {len(schools):,} schools"
        note(f"{table.name} has no coverage for {how_many}, which get the scenario's: {some_of(missing)}.")
    return schools.assign(**{_NAME: joined})


def _by_school(source: Source, schools: pd.DataFrame, reading: Reading) -> "pd.Series[float]":
    table = require_columns(open_table(source, (*SCHOOL_KEYS, _WANTED), named_in_full(reading), _FLAGS), [_WANTED])
    table, names, _ = named_by_school(table, schools)
    # Shares cannot be added up.
    table = one_row_each(table, names, names, "Keep one row for each school.")
    shares = pd.Series(coverage_in(table), list(dict.fromkeys(names))).dropna()
    if shares.empty:
        raise InputError(f"{table.source}: {table.title(_NAME)} is missing for every school that matches.")
    return shares
