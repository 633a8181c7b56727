"""Dated counts: a county's cases, or a campus's tests."""

from datetime import date

import numpy as np
import pandas as pd

from analysis import AnalysisError
from analysis.estimation import daily_counts
from scenarios.machinery.files.tables.header import Column
from scenarios.machinery.files.tables.reader import Reading, Table, TableSource, read_table
from scenarios.machinery.files.tables.repeats import require_unique, without_totals
from scenarios.machinery.messages import InputError, as_argument, counted, note, some_of

_DATE = Column(
    "date",
    ("reportdate specimendate submissiondate testdate dateofinterest datum fecha day",),
    required=True,
    hints="date day",
)
_COUNTY = (
    _DATE,
    Column("new_cases", ("dailycases newcase casesnew newconfirmed dailynewcases",)),
    Column("cumulative_cases", ("totalcases casescumulative cumcases totcases casestotal",)),
    Column("cases", ("confirmed confirmedcases casecount",)),
    Column("population", ("pop",)),
)
_CAMPUS = (
    _DATE,
    Column("new_tests", ("dailytests",)),
    Column("cumulative_tests", ("totaltests",)),
    Column("tests"),
    Column("new_positives", ("dailypositives newcases",)),
    Column("cumulative_positives", ("totalpositives totalcases",)),
    Column("positives", ("positive cases",)),
)


def read_county(
    source: TableSource, population: float | None = None, reading: Reading | None = None, *, flag_prefix: str = ""
) -> tuple["pd.Series[float]", float]:
    """Cases on every day, with NaN where none were reported; and the population."""
    table, dates = _dated(source, _COUNTY, reading, flag_prefix)
    if population is None:
        given = (
            table.numbers("population", least=1, whole=True, optional=True) if "population" in table else np.array([])
        )
        given = given[~np.isnan(given)]
        if len(given) == 0 or given.max() > 1.2 * given.min():
            raise InputError(f"{table.source} does not give one population. Add --{flag_prefix}population N.")
        population = float(np.median(given))
    return _counts(table, dates, "cases", flag_prefix), population


def read_campus(source: TableSource, reading: Reading | None = None) -> pd.DataFrame:
    """Tests and positives on every day. A day that lacks either counts as one with no tests."""
    table, dates = _dated(source, _CAMPUS, reading, "")
    series = pd.DataFrame({name: _counts(table, dates, name, "") for name in ("tests", "positives")}).sort_index()
    series = series.mask(series.isna().any(axis=1), 0.0, axis=0)
    if idle := list(series.index[(series["tests"] == 0) & (series["positives"] == 0)]):
        note(
            f"{table.source}: {counted(len(idle), 'day')} had no tests, and carry no weight in the fit: "
            f"{some_of(idle, 4)}."
        )
    return series


def between(series: pd.DataFrame, since: date | None, until: date | None) -> pd.DataFrame:
    first, last = series.index[0], series.index[-1]
    if not first <= (since or first) <= (until or last) <= last:
        raise InputError(
            f"The series runs from {first} to {last}, so it cannot give {since or first} to {until or last}."
        )
    return series[(series.index >= (since or first)) & (series.index <= (until or last))]


def _dated(
    source: TableSource, columns: tuple[Column, ...], reading: Reading | None, flag_prefix: str
) -> tuple[Table, list[date]]:
    table = without_totals(read_table(source, columns, reading, flag_prefix=flag_prefix), "date")
    dates = table.dates("date")
    require_unique(table, dates, dates, "Keep one row a day.", f"--{flag_prefix}where")
    return table, dates


def _counts(table: Table, dates: list[date], noun: str, flag_prefix: str) -> "pd.Series[float]":
    name = next((name for name in (f"new_{noun}", f"cumulative_{noun}", noun) if name in table), None)
    flag = f"--{flag_prefix}column"
    if name is None:
        raise InputError(
            f"{table.source} has no column of {noun}. Add {flag} new_{noun}=HEADER or {flag} cumulative_{noun}=HEADER, "
            f"with one of: {some_of(table.header.titles, 20)}."
        )
    cumulative = name.startswith("cumulative")
    values = table.numbers(name, least=0 if cumulative else -np.inf, whole=True, optional=True)
    falls = np.diff(pd.Series(values, pd.Index(dates)).dropna().sort_index().to_numpy()) < 0
    # A bare "cases" is a running total in some well-known files, and a daily count in others.
    if (name == noun and falls.sum() <= 0.1 * len(falls)) or (cumulative and falls.sum() > 0.25 * len(falls)):
        daily, total = (as_argument(f"{kind}_{noun}={table.title(name)}") for kind in ("new", "cumulative"))
        if cumulative:
            raise InputError(
                f"{table.source}: {table.title(name)} falls too often to be a running total. If it is daily, add "
                f"{flag} {daily}"
            )
        raise InputError(
            f"{table.source}: {table.title(name)} could be daily or a running total. Add {flag} {daily} or {flag} "
            f"{total}"
        )
    try:
        counts, gaps, corrections = daily_counts(dates, values, cumulative=cumulative)
    except AnalysisError as problem:
        raise InputError(f"{table.source}: {problem}") from None
    if gaps:
        remedy = "the rise is spread over them" if cumulative else "they are not taken as zero"
        note(
            f"{table.source}: {table.title(name)} is missing on {counted(len(gaps), 'day')} ({some_of(gaps, 4)}); "
            f"{remedy}."
        )
    if corrections:
        note(
            f"{table.source}: {table.title(name)} is corrected downward on {some_of(corrections, 4)}; that is taken "
            "off the days before."
        )
    return counts
