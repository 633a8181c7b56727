"""One school's cases, by the day or the week in which their symptoms began."""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from des.settings import MAX_DAYS
from scenarios.machinery.files.tables.advice import Reading
from scenarios.machinery.files.tables.cells import is_date
from scenarios.machinery.files.tables.columns import require_columns
from scenarios.machinery.files.tables.header import Column, simplified
from scenarios.machinery.files.tables.labels import Kind
from scenarios.machinery.files.tables.reader import open_table
from scenarios.machinery.files.tables.repeats import Tally, one_row_each
from scenarios.machinery.files.tables.sources import TableSource
from scenarios.machinery.files.tables.table import Table
from scenarios.machinery.files.tables.totals import without_totals
from scenarios.machinery.files.tables.wide import rows_counted
from scenarios.machinery.files.weeks import read_weeks
from scenarios.machinery.messages import InputError, counted, note, some_of

_WHEN = Column(
    "date",
    ("onsetdate dateofonset onset symptomonset", "day", "weekof weekstart weekstarting weekending weekend week"),
    required=True,
    hints="date day week onset",
)
_CASES = Column("cases", ("onsets newcases", "count ill"), required=True, hints="case onset ill sick count absen")
_FEWEST_DAYS, _FEWEST_WEEKS = 7, 3


class Onsets(NamedTuple):
    starts: NDArray[np.int64]
    """The first day of each period that has a count, from the first Monday."""
    days_each: int
    cases: NDArray[np.float64]
    first_monday: date | None


def read_onsets(source: TableSource, first_monday: date | None, reading: Reading | None = None) -> Onsets:
    """Where the term has no dates, it is taken to begin in the week of the table's first."""
    table = open_table(source, (_WHEN, _CASES), reading)
    if "cases" not in table and "date" in table and table.reading.add_up:
        table = rows_counted(table, "cases", is_certain=False)
    table = without_totals(require_columns(table, (_WHEN, _CASES)), "date")
    if simplified(table.title("date")) not in ("day", "week"):
        table.mention_guessed_columns("date")
    table.mention_guessed_columns("cases")
    texts = table.texts("date", required=True)
    keys = table.dates("date") if all(map(is_date, table.cells("date"))) else texts
    table = one_row_each(table, keys, texts, "Otherwise keep one row a day.", Tally(("cases",), (Kind.PERIOD,)))
    days, days_each, first_monday = _periods(table, first_monday)
    counts = table.numbers("cases", whole=True, optional=True)[order := days.argsort(kind="stable")]
    days = days[order]
    if len(set(days)) < len(days):
        raise InputError(f"{table.source} has two rows for one {'week' if days_each > 1 else 'day'}. Keep one.")
    if days[-1] + days_each > MAX_DAYS:
        raise InputError(f"{table.source} runs to day {days[-1]:,} of the term, and the limit is {MAX_DAYS:,}.")
    days, counts = _with_gaps_settled(table.source, days, days_each, counts)
    if early := int((days < 0).sum()):
        note(f"{table.source}: left out {counted(early, 'row')} from before the first Monday of term.")
    days, counts = days[days >= 0], counts[days >= 0]
    unit, fewest = ("day", _FEWEST_DAYS) if days_each == 1 else ("week", _FEWEST_WEEKS)
    if len(days) < fewest:
        raise InputError(
            f"{table.source} is too short: it has cases for {counted(len(days), unit)} of term, and a fit needs "
            f"at least {_FEWEST_DAYS} days or {_FEWEST_WEEKS} weeks."
        )
    if len(counts) >= 10 and counts[-1] > counts[0] and (np.diff(counts) >= 0).all():
        note(
            f"{table.source}: the cases never fall. They are taken as new ones; a running total would mislead the fit."
        )
    return Onsets(days, days_each, counts, first_monday)


def _periods(table: Table, first_monday: date | None) -> tuple[NDArray[np.int64], int, date | None]:
    title = table.title("date")
    is_weekly, is_dated = "week" in simplified(title), all(map(is_date, table.cells("date")))
    if is_weekly and not is_dated:
        weeks = read_weeks(table.locating(week=table.located["date"]), first_monday)
        return 7 * np.array(weeks.numbers), 7, weeks.first_monday
    if "day" in simplified(title) and not is_dated:
        days = table.numbers("date", least=-MAX_DAYS, most=MAX_DAYS, whole=True).astype(np.int64)
    else:
        days = np.array([own.toordinal() for own in table.dates("date")])
        is_dated = True
    steps = np.diff(np.sort(days))
    if len(steps) and np.gcd.reduce(steps) % 7 == 0:
        is_weekly = True
        days -= 6 * (ends := "end" in simplified(title))
        note(f"{table.source}: each count is taken to be for the 7 days {'up to' if ends else 'from'} its {title}.")
    elif is_weekly and len(steps):
        raise InputError(f"{table.source}: the dates under {title} must be whole weeks apart.")
    if not is_dated:
        return days, 7 if is_weekly else 1, first_monday
    if first_monday is None:
        first = date.fromordinal(max(days.min(), 7))
        first_monday = first - timedelta(first.weekday())
        note(f"{table.source}: the term has no dates, so its first week is taken to be that of {first_monday}.")
    return days - first_monday.toordinal(), 7 if is_weekly else 1, first_monday


def _with_gaps_settled(
    source: str, days: NDArray[np.int64], days_each: int, counts: NDArray[np.float64]
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """A list with gaps, small counts and no zeros is a log of cases. In any other, a gap is unknown."""
    every, unit = np.arange(days[0], days[-1] + 1, days_each), "day" if days_each == 1 else "week"
    filled = np.full(len(every), np.nan)
    filled[(days - days[0]) // days_each] = counts
    if not (unknown := np.isnan(filled)).any():
        return every, filled
    if 0 < counts.min() <= 2:
        note(f"{source} has no zeros, so a {unit} with no row is taken to have had no cases.")
        return every, np.nan_to_num(filled)
    note(
        f"{source} has no count for {counted(int(unknown.sum()), unit)} (day {some_of(every[unknown].tolist(), 4)} "
        "of term). They are left out of the fit, and not taken as zero."
    )
    return every[~unknown], filled[~unknown]
