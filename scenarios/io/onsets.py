"""Reading one school's cases, by the day or the week in which their symptoms began."""

import re
from datetime import date
from functools import partial

import numpy as np
from numpy.typing import NDArray

from analysis.estimation import corrected_totals
from des.formatting import counted, some_of
from des.settings import MAX_DAYS
from scenarios.io.roles import students_only
from scenarios.io.tables.adding import divisions_of, grouped
from scenarios.io.tables.advice import MAIN_FLAGS, with_advice
from scenarios.io.tables.cells import is_date
from scenarios.io.tables.header import Column, simplified
from scenarios.io.tables.labels import Kind
from scenarios.io.tables.repeats import ROW_COUNT, Tally, one_row_each
from scenarios.io.tables.sources import Source, TableSource, loaded
from scenarios.io.tables.table import Table, naming_all_bad_cells
from scenarios.io.tables.totals import without_totals
from scenarios.io.tables.wide import read_counts
from scenarios.io.weeks import read_weeks
from scenarios.messages import InputError, note
from scenarios.options import Reading
from scenarios.workflows.calibrate.fitting import Onsets

_WHEN = Column(
    "date",
    ("onsetdate dateofonset onset symptomonset", "day", "weekof weekstart weekstarting weekending weekend week"),
    required=True,
    hints="date day week onset",
)
_CASES = Column("cases", ("onsets newcases", "count ill"), required=True, hints="case onset ill sick count absen")
_FEWEST_DAYS, _FEWEST_WEEKS, _LONGEST_GAP_WEEKS, _FEW_CASES = 7, 3, 20, 2
_FEWEST_FOR_A_PATTERN = 6
# A table of school days alone has rows for five in seven.
_FEWEST_WITH_A_ROW = 0.6
# Not "non-cumulative", "not cumulative", "documented" or "week to date".
_RUNNING_TOTAL = re.compile("(?<!non)(?<!not)(?<!do)cum|(?<!week)todate|sofar|running")
# Of the rows of a running total.
_MOST_FALLS = 0.25


def read_onsets(
    source: TableSource,
    first_monday: date | None,
    reading: Reading | None = None,
    lead_days: float = 0,
    term: tuple[date, date] | None = None,
) -> Onsets:
    """Read one school's cases, by day or by week of term.

    Where the term has no dates, it is taken to begin in the week of the table's first; or earlier, so that the first
    case falls ill about `lead_days` into it.
    """

    def describe(onsets: Onsets) -> str:
        periods = counted(len(onsets.cases), "day" if onsets.days_each == 1 else "week")
        return f"{counted(round(onsets.cases.sum()), 'case')} in {periods}"

    return with_advice(partial(_read, loaded(source), first_monday, lead_days, term), reading, MAIN_FLAGS, describe)


def _a_row_for_each_date(table: Table, term: tuple[date, date] | None) -> Table:
    texts = table.texts("date", required=True)
    if 2 * sum(map(is_date, texts)) > len(texts):
        table = table.with_cells("date", table.dates("date", term=term))
    keys = table.texts("date")
    # Another year or report restates most of the dates. A date of notice only divides their cases.
    periods = [it.labels for it in divisions_of(table, grouped(keys)) if it.kind == Kind.PERIOD]
    restates = any(2 * len({keys[row] for row in rows}) > len(set(keys)) for it in periods for rows in grouped(it))
    return one_row_each(table, keys, texts, "Keep one row a day.", Tally(("cases",), (Kind.PERIOD,) * restates))


def _read(
    source: Source, first_monday: date | None, lead_days: float, term: tuple[date, date] | None, reading: Reading
) -> Onsets:
    table = read_counts(source, (_WHEN, _CASES), reading, MAIN_FLAGS, _CASES, None)
    table = students_only(without_totals(table, "date"), "date")
    if not table.rows:
        raise InputError(f"{table.source} has no row for students.")
    if simplified(table.title("date")) not in ("day", "week"):
        table.mention_guessed_columns("date")
    if table.title("cases") != ROW_COUNT:
        table.mention_guessed_columns("cases")
    with naming_all_bad_cells(partial(table.numbers, "cases", whole=True, optional=True)):
        table = _a_row_for_each_date(table, term)
    counts = table.numbers("cases", whole=True, optional=True)
    days, days_each, first_monday = _periods(table, first_monday, counts, lead_days)
    counts, days = counts[days.argsort(kind="stable")], np.sort(days)
    if len(set(days)) < len(days):
        raise InputError(f"{table.source} has two rows for one {'week' if days_each > 1 else 'day'}. Keep one.")
    if days[-1] + days_each > MAX_DAYS:
        raise InputError(f"{table.source} runs to day {days[-1]:,} of the term, and the limit is {MAX_DAYS:,}.")
    if _is_running_total(table, counts[~np.isnan(counts)]):
        days, counts = _rises(table, days, days_each, counts)
    else:
        days, counts = _with_gaps_settled(table.source, days, days_each, counts)
    in_term = days + days_each > 0
    if early := int((~in_term).sum()):
        note(f"{table.source}: left out {counted(early, 'row')} from before the first Monday of term.")
    days, counts = days[in_term], counts[in_term]
    unit, fewest = ("day", _FEWEST_DAYS) if days_each == 1 else ("week", _FEWEST_WEEKS)
    if len(days) < fewest:
        raise InputError(
            f"{table.source} is too short: it has cases for {counted(len(days), unit)} of term, and a fit needs "
            f"at least {_FEWEST_DAYS} days or {_FEWEST_WEEKS} weeks."
        )
    return Onsets(days, days_each, counts, first_monday)


def _is_running_total(table: Table, counts: NDArray[np.float64]) -> bool:
    """Tell whether the name says so, and the counts allow it. Counts that only look like one are mentioned."""
    title, steps = table.title("cases"), np.diff(counts)
    if len(counts) and _RUNNING_TOTAL.search(simplified(title)):
        if (steps < 0).sum() <= max(_MOST_FALLS * len(counts), 1):
            return True
        note(f"{table.source}: {title} often falls, so it is taken as new cases, and not as a running total.")
    elif (steps > 0).sum() >= 3 and -steps[steps < 0].sum() <= counts.max() / 10:
        note(f"{table.source}: the cases hardly fall. They are taken as new; a running total would mislead the fit.")
    return False


def _rises(
    table: Table, days: NDArray[np.int64], days_each: int, totals: NDArray[np.float64]
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Give the new cases in every period that a running total spans. They add up to its last value."""
    subject, is_given = f"{table.source}: {table.title('cases')}", ~np.isnan(totals)
    days, totals = days[is_given], totals[is_given]
    falls = np.flatnonzero(np.diff(totals) < 0) + 1
    if (starts_again := totals < np.maximum.accumulate(totals) / 2 - 1).any():
        raise InputError(
            f"{subject} is a running total by its name, but starts again on day {days[starts_again][0]} of term. Give "
            "the new cases of each day, under the header cases."
        )
    note(f"{subject} is a running total by its name, so its rises are the new cases.")
    if len(falls):
        days_named = some_of(days[falls].tolist(), 4)
        note(f"{subject} is corrected downward on day {days_named} of term; that is taken off the cases before.")
    every = np.arange(days[0], days[-1] + 1, days_each)
    if len(every) > len(days):
        note(f"{subject} is missing on day {some_of(np.setdiff1d(every, days).tolist(), 4)}; the rise is spread there.")
    return every, np.diff(np.interp(every, days, corrected_totals(totals)).round(), prepend=0)


def _periods(
    table: Table, first_monday: date | None, counts: NDArray[np.float64], lead_days: float
) -> tuple[NDArray[np.int64], int, date | None]:
    title = table.title("date")
    is_dated = all(map(is_date, table.cells("date")))
    if "week" in simplified(title) and not is_dated:
        weeks = read_weeks(table.locating(week=table.located["date"]), first_monday)
        if np.diff([0, *sorted(weeks.numbers)]).max() > _LONGEST_GAP_WEEKS:
            raise InputError(
                f"{table.source}: {title} must count from 1 in the term, and not in the year. Or give dates."
            )
        return 7 * np.array(weeks.numbers), 7, weeks.first_monday
    if "day" in simplified(title) and not is_dated:
        given = table.numbers("date", least=-MAX_DAYS, most=MAX_DAYS, whole=True).astype(np.int64)
    else:
        given, is_dated = np.array([day.toordinal() for day in table.dates("date")]), True
    days_each = _days_each(table, np.diff(np.unique(given)).astype(np.int64), counts)
    ends = days_each > 1 and "end" in simplified(title)
    if days_each > 1:
        note(f"{table.source}: each count is taken to be for the 7 days {'up to' if ends else 'from'} its {title}.")
    days = given - 6 * ends
    if not is_dated:
        return days, days_each, first_monday
    if first_monday is None:
        # A week that starts on a Saturday or a Sunday belongs to the Monday after.
        first = days.min() + 2 * (days_each > 1)
        if lead_days and (counts > 0).any():
            first = min(first, round(days[counts > 0].min() + days_each // 2 - lead_days) + 3)
        first_monday = date.fromordinal(max(first - (first - 1) % 7, 1))
        note(f"{table.source}: the term has no dates, so its first week is taken to be that of {first_monday}.")
    return days - first_monday.toordinal(), days_each, first_monday


def _days_each(table: Table, steps: NDArray[np.int64], counts: NDArray[np.float64]) -> int:
    """Give the days that a row covers. Rows apart are a log of cases, unless they are regular or their counts large."""
    title, is_running_total = table.title("date"), _RUNNING_TOTAL.search(simplified(table.title("cases")))
    if len(steps) and np.gcd.reduce(steps) == 7:
        return 7
    if len(steps) and (
        "week" in simplified(title) or (_are_periods(steps, counts) and (steps.min() >= 5 or not is_running_total))
    ):
        apart = " to ".join(map(str, sorted({steps.min(), steps.max()})))
        raise InputError(
            f"{table.source}: the rows are {apart} days apart. Give a count for each day, or for each week under "
            "dates that fall on one weekday."
        )
    return 1


def _are_periods(steps: NDArray[np.int64], counts: NDArray[np.float64]) -> bool:
    """Tell whether the rows are reports for the days since the last, and not the only days that had a case."""
    if steps.min() >= 5 and (counts > _FEW_CASES).any():
        return True
    # Up to three reports a week, always on the same days; or one every so many days.
    is_regular = any((steps[every:] == steps[:-every]).all() and steps[:every].sum() == 7 for every in (2, 3))
    is_regular |= steps.min() == steps.max() > 1
    is_too_many = steps.min() > 1 and np.median(np.nan_to_num(counts)) > _FEW_CASES
    return bool(len(counts) >= _FEWEST_FOR_A_PATTERN and (is_regular or is_too_many))


def _with_gaps_settled(
    source: str, days: NDArray[np.int64], days_each: int, counts: NDArray[np.float64]
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Fill gaps with zeros in a log, which has small counts and no zeros between them. Any other gap is unknown."""
    every, unit = np.arange(days[0], days[-1] + 1, days_each), "day" if days_each == 1 else "week"
    filled, has_row, between = np.zeros(len(every)), np.isin(every, days), np.trim_zeros(counts[~np.isnan(counts)])
    filled[has_row] = counts
    is_school_days_only = (has_row == (every % 7 < 5)).all()
    if not (has_row.all() or is_school_days_only) and len(between) and 0 < between.min() <= _FEW_CASES:
        note(f"{source} has no zeros between its cases, so a {unit} with no row is taken to have had none.")
    elif has_row.mean() < _FEWEST_WITH_A_ROW:
        raise InputError(
            f"{source} has rows for only {len(days):,} of its {len(every):,} {unit}s. Add the others: with 0 if there "
            "were no cases, or an empty cell if nobody counted."
        )
    else:
        filled[~has_row] = np.nan
    if (unknown := np.isnan(filled)).any():
        note(
            f"{source} has no count for {counted(int(unknown.sum()), unit)} (day {some_of(every[unknown].tolist(), 4)} "
            "of term). They are left out of the fit, and not taken as zero."
        )
    return every[~unknown], filled[~unknown]
