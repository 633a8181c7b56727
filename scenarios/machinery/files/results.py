"""A district's weekly results, as they come."""

import re
import warnings
from collections import Counter
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from des.settings import Calendar
from des.utilities import suggestion
from optimization.curves import Floats
from scenarios.machinery.files.schools import ID, NAME
from scenarios.machinery.files.tables.cells import is_missing
from scenarios.machinery.files.tables.header import Column, simplified
from scenarios.machinery.files.tables.reader import Reading, Table, TableSource, join_key, read_table
from scenarios.machinery.files.tables.repeats import is_total
from scenarios.machinery.files.weeks import WEEK, Weeks, outside_term, read_weeks, require_in_term
from scenarios.machinery.messages import InputError, counted, note, some_of
from scenarios.machinery.weekly.record import Record

_COUNTS = ("tests", "positives", "reported_cases")
_COLUMNS = (
    Column("school", (*NAME.aliases[:2], "id", *ID.aliases), required=True, hints=NAME.hints),
    WEEK,
    Column(
        "tests",
        ("studenttests studentstested testsdone testsused", "tested totaltests numberoftests ntests"),
        required=True,
        hints="test",
    ),
    Column(
        "positives",
        ("studentpositives positivetests testspositive", "positive positiveresults totalpositives"),
        required=True,
        hints="pos",
    ),
    Column("reported_cases", ("reported casesreported othercases",)),
    Column("class", ("classes classroom classrooms homeroom",)),
)
_MOST_COUNT = 1e7
_BETWEEN_CLASSES = re.compile("[;,]")


class Results(NamedTuple):
    record: Record
    first_monday: date | None
    """The term's, if it or the results have dates."""


def read_results(
    source: TableSource,
    schools: pd.DataFrame,
    calendar: Calendar,
    reading: Reading | None = None,
    *,
    lenient: bool = False,
) -> Results:
    """If `lenient`, rows of other schools and other terms are left out with a note, and not refused."""
    table = filled_rows(source, reading)
    table = _of_known_schools(table, known := _school_finder(schools), schools, lenient)
    weeks = read_weeks(table, calendar.date_of(0))
    if lenient and any(outside := outside_term(weeks, calendar)):
        table = table.without(outside, "outside the term", "school")
        weeks = read_weeks(table, weeks.first_monday)
    require_in_term(table, weeks, calendar)
    counts = _counts(table)
    owners = [known[name] for name in table.texts("school")]
    classes = list(map(_classes, table.texts("class") if "class" in table else [""] * len(owners)))
    rows = _standing_rows(table, owners, weeks, classes, counts)
    record = _record(len(schools), [(owners[row], weeks.numbers[row], classes[row], counts[row]) for row in rows])
    _mention_many_tests(table.source, record, schools)
    return Results(record, weeks.first_monday)


def filled_rows(source: TableSource, reading: Reading | None = None) -> Table:
    """Without the rows of a results sheet that are still blank."""
    table = read_table(source, _COLUMNS, reading)
    if guessed := [name for name in table.located if simplified(table.title(name)) != simplified(name)]:
        note(f"{table.source}: read {', '.join(f'{name} from {table.title(name)!r}' for name in guessed)}.")
    cells = zip(*(table.cells(name) for name in (*_COUNTS, "class") if name in table), strict=True)
    return table.keeping([not all(cell == "" or is_missing(cell) for cell in row) for row in cells])


def require_no_results_in(folder: Path) -> None:
    """A new workbook must not replace one in which results have been typed."""
    path = folder / "allocation.xlsx"
    try:
        with warnings.catch_warnings(action="ignore"):
            is_filled = path.is_file() and bool(filled_rows(path, Reading(sheet="Results")).rows)
    except InputError:
        is_filled = False
    if is_filled:
        raise InputError(f"{path} holds results, which would be lost. Move it, or choose another --out.")


class _Finder(dict[str, int]):
    """By name or ID: as written if that is known, and else without case, punctuation or leading zeros. -1 for none."""

    loose: dict[str, int]

    def __missing__(self, label: str) -> int:
        self[label] = self.loose.get(join_key(label), -1)
        return self[label]


def _school_finder(schools: pd.DataFrame) -> _Finder:
    finder = _Finder()
    finder.loose = {}
    for column in [name for name in ("id", "school") if name in schools]:
        labels = schools[column].fillna("").astype(str)
        for found, keys in ((finder, labels), (finder.loose, labels.map(join_key))):
            usable = (keys != "") & ~keys.duplicated(keep=False)
            found.update(zip(keys[usable], np.flatnonzero(usable).tolist(), strict=True))
    return finder


def _of_known_schools(table: Table, known: _Finder, schools: pd.DataFrame, lenient: bool) -> Table:
    table = table.without([known[name] < 0 and is_total(name) for name in table.texts("school")], "a total", "school")
    names = table.texts("school", required=True)
    unknown = list(dict.fromkeys(name for name in names if known[name] < 0))
    if unknown and (not lenient or len(unknown) == len(set(names))):
        advice = suggestion(unknown[0], schools["school"])
        advice = advice if advice.startswith("Did") else f"The schools are {some_of(schools['school'].tolist(), 3)}."
        others = f" Also unknown: {some_of(unknown[1:])}." if unknown[1:] else ""
        problem = table.error(names.index(unknown[0]), f"there is no school called {unknown[0]!r} in the plan")
        raise InputError(f"{problem} {advice}{others}")
    if unknown:
        note(f"{table.source}: left out {counted(len(unknown), 'school')} not in the district: {some_of(unknown)}.")
    return table.keeping([known[name] >= 0 for name in names])


def _counts(table: Table) -> Floats:
    """By row: tests, positives and reported cases."""
    tests, positives, reported = (
        table.numbers(name, most=_MOST_COUNT, whole=True, optional=True)
        if name in table
        else np.full(len(table.rows), np.nan)
        for name in _COUNTS
    )
    is_of_class = np.array([bool(text) for text in table.texts("class")], dtype=bool) if "class" in table else False
    for wrong, problem in (
        (positives > tests, "there are more positives than tests"),
        ((tests > 0) & np.isnan(positives), f"{table.title('positives')} is empty. Write 0 if there were none"),
        ((positives > 0) & np.isnan(tests) & np.logical_not(is_of_class), f"{table.title('tests')} is empty"),
    ):
        for row in np.flatnonzero(wrong)[:1].tolist():
            found = f" ({positives[row]:,.0f} and {tests[row]:,.0f})" if "more" in problem else ""
            raise table.error(row, problem + found)
    return np.column_stack([tests, positives, reported])


def _classes(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in _BETWEEN_CLASSES.split(text) if not is_missing(name))


def _standing_rows(
    table: Table, owners: list[int], weeks: Weeks, classes: list[tuple[str, ...]], counts: Floats
) -> list[int]:
    """Of rows for one school, week and class, the last. Under a header such as Date, each day has its own."""
    by_day = "week" not in simplified(table.title("week"))
    last: dict[tuple[object, ...], int] = {}
    repeated, corrected, numbers = [], [], table.row_numbers
    for row, (owner, week, when, named) in enumerate(zip(owners, weeks.numbers, weeks.dates, classes, strict=True)):
        key = owner, week, by_day and when, len(named) == 1 and named[0].casefold()
        if (earlier := last.get(key)) is not None:
            if np.array_equal(counts[row], counts[earlier], equal_nan=True):
                repeated.append(numbers[row])
            else:
                corrected.append(f"row {numbers[row]} replaces row {numbers[earlier]}")
        last[key] = row
    if repeated:
        note(f"{table.source}: a row that repeats an earlier one counts once: row {some_of(repeated)}.")
    if corrected:
        note(f"{table.source}: a later row for the same school and week is a correction: {some_of(corrected)}.")
    return sorted(last.values())


def _record(schools: int, rows: list[tuple[int, int, tuple[str, ...], Floats]]) -> Record:
    """Rows with tests add up. A class's row with none only says where some of the school's cases were."""
    weeks = max((week for _, week, _, _ in rows), default=-1) + 1
    added, placed = np.zeros((2, schools, weeks, 3))
    has_tests, has_row = np.zeros((2, schools, weeks), dtype=bool)
    classes: dict[tuple[int, int], Counter[str]] = {}
    values = np.nan_to_num([counts for *_, counts in rows])
    for (school, week, named, counts), own in zip(rows, values, strict=True):
        is_tested = not np.isnan(counts[0])
        (placed if named and not is_tested else added)[school, week] += own
        has_tests[school, week] |= is_tested
        has_row[school, week] = True
        # A class that is named with no counts at all has had a case.
        if named and (cases := own[1:].sum() if np.isfinite(counts).any() else 1):
            for name in named:
                classes.setdefault((school, week), Counter())[name] += max(round(cases / len(named)), 1)
    tests, positives, reported = np.maximum(added, placed).transpose(2, 0, 1)
    is_reported = any(np.isfinite(counts[2]) for *_, counts in rows)
    return Record(
        np.where(has_tests, tests, np.nan),
        np.where(has_tests, np.minimum(positives, tests), np.nan),
        np.where(has_row & is_reported, reported, np.nan),
        classes,
    )


def _mention_many_tests(source: str, record: Record, schools: pd.DataFrame) -> None:
    many = np.argwhere(record.tests > 2 * schools["students"].to_numpy()[:, None])
    if len(many):
        places = [f"{schools['school'][school]} in week {week + 1}" for school, week in many.tolist()]
        note(f"{source} has over two tests for each student at {some_of(places)}. Counts must be each week's own.")
