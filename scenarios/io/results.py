"""Reading a district's weekly results, as they come."""

import re
from collections import Counter
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from des.formatting import counted, some_of, suggestion
from des.settings import Calendar
from optimization.curves import Floats
from scenarios.io.schools import ID, NAME
from scenarios.io.tables.adding import divisions_of, grouped
from scenarios.io.tables.advice import MAIN_FLAGS, Flags
from scenarios.io.tables.cells import is_missing
from scenarios.io.tables.header import Column, simplified
from scenarios.io.tables.labels import Kind
from scenarios.io.tables.reader import read_table
from scenarios.io.tables.repeats import Tally, one_row_each
from scenarios.io.tables.sources import TableSource
from scenarios.io.tables.table import Table, join_key
from scenarios.io.tables.totals import is_total
from scenarios.io.weeks import WEEK, Weeks, outside_term, read_weeks, require_in_term
from scenarios.messages import InputError, note
from scenarios.options import Reading
from scenarios.workflows.weekly.results import WeeklyResults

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
    Column("reported_cases", ("reported reportedcase casesreported othercases",)),
    Column("class", ("classes classroom classrooms homeroom",)),
)
_MOST_COUNT, _WHOLE_SCHOOL = 1e7, ""
_BETWEEN_CLASSES = re.compile("[;,]")


class Results(NamedTuple):
    """Weekly results, and the term's first Monday if it or they have dates."""

    results: WeeklyResults
    first_monday: date | None


def read_results(
    source: TableSource,
    schools: pd.DataFrame,
    calendar: Calendar,
    reading: Reading | None = None,
    *,
    lenient: bool = False,
    flags: Flags = MAIN_FLAGS,
) -> Results:
    """Read weekly results. If `lenient`, rows of other schools and terms are left out with a note, and not refused."""
    table = _filled_rows(source, reading, flags)
    table = _of_known_schools(table, known := _SchoolIndex(schools), schools, lenient)
    weeks = read_weeks(table, calendar.date_of(0))
    if lenient and any(outside := outside_term(weeks, calendar)):
        table = table.without(outside, "outside the term", "school")
        weeks = read_weeks(table, weeks.first_monday)
    require_in_term(table, weeks, calendar)
    table = _with_parts_added(table, [known[name] for name in table.texts("school")], weeks)
    weeks = read_weeks(table, weeks.first_monday)
    owners = [known[name] for name in table.texts("school")]
    counts = _counts(table, list(zip(owners, weeks.numbers, strict=True)), schools["students"].to_numpy()[owners])
    classes = list(map(_classes, table.texts_or_blank("class")))
    rows = _standing_rows(table, owners, weeks, classes, counts)
    results = _record(len(schools), [(owners[row], weeks.numbers[row], classes[row], counts[row]) for row in rows])
    _mention_many_tests(table.source, results, schools)
    return Results(results, weeks.first_monday)


def _filled_rows(source: TableSource, reading: Reading | None, flags: Flags) -> Table:
    """Read a results sheet, without the rows that are still blank."""
    table = read_table(source, _COLUMNS, reading, flags)
    table.mention_guessed_columns()
    for title in (table.title(name) for name in _COUNTS if name in table):
        if "%" in title:
            raise InputError(f"{table.source}: the column {title!r} looks like a percentage. Results must be counts.")
    for place, title in enumerate(table.header.titles if "reported_cases" not in table else ()):
        if "case" in simplified(title) and place not in table.located.values():
            flag = flags.column("reported_cases", title)
            note(f"{table.source}: {title!r} is not used. If it is cases found without screening, add {flag}")
    cells = zip(*(table.cells(name) for name in (*_COUNTS, "class") if name in table), strict=True)
    return table.keeping([not all(cell == "" or is_missing(cell) for cell in row) for row in cells])


class _SchoolIndex(dict[str, int]):
    """The position of each school by its name or ID, or -1 for none.

    A label is matched as written if that is known, and else without case, punctuation or leading zeros.
    """

    def __init__(self, schools: pd.DataFrame) -> None:
        self.loose: dict[str, int] = {}
        for column in [name for name in ("id", "school") if name in schools]:
            labels = schools[column].fillna("").astype(str)
            for found, keys in ((self, labels), (self.loose, labels.map(join_key))):
                usable = (keys != "") & ~keys.duplicated(keep=False)
                found.update(zip(keys[usable], np.flatnonzero(usable).tolist(), strict=True))

    def __missing__(self, label: str) -> int:
        self[label] = self.loose.get(join_key(label), -1)
        return self[label]


def _of_known_schools(table: Table, known: _SchoolIndex, schools: pd.DataFrame, lenient: bool) -> Table:
    table = table.without([known[name] < 0 and is_total(name) for name in table.texts("school")], "a total", "school")
    names = table.texts("school", required=True)
    unknown = list(dict.fromkeys(name for name in names if known[name] < 0))
    if unknown and (not lenient or len(unknown) == len(set(names))):
        advice = suggestion(unknown[0], schools["school"], f"The schools are {some_of(schools['school'].tolist(), 3)}.")
        others = f" Also unknown: {some_of(unknown[1:])}." if unknown[1:] else ""
        problem = table.error(names.index(unknown[0]), f"there is no school called {unknown[0]!r} in the plan")
        raise InputError(f"{problem} {advice}{others}")
    if unknown:
        note(f"{table.source}: left out {counted(len(unknown), 'school')} not in the district: {some_of(unknown)}.")
    return table.keeping([known[name] >= 0 for name in names])


def _with_parts_added(table: Table, owners: list[int], weeks: Weeks) -> Table:
    """Add up rows that a column shows to be for other grades or groups. Any other later row is a correction."""
    keys = list(zip(owners, weeks.numbers, weeks.dates, table.texts_or_blank("class"), strict=True))
    kinds = {division.kind for division in divisions_of(table, grouped(keys))}
    if not table.reading.add_up and kinds <= {Kind.OTHER, Kind.PERIOD, Kind.PLACE}:
        return table
    _counts(table, list(zip(owners, weeks.numbers, strict=True)), np.full(len(owners), np.inf))
    labels = [f"{name} in week {week + 1}" for name, week in zip(table.texts("school"), weeks.numbers, strict=True)]
    return one_row_each(table, keys, labels, "", Tally(tuple(name for name in _COUNTS if name in table), (Kind.ROLE,)))


def _counts(table: Table, school_weeks: list[tuple[int, int]], students: Floats) -> Floats:
    """Read and check each row's tests, positives and reported cases."""
    tests, positives, reported = (
        table.numbers(name, most=_MOST_COUNT, whole=True, optional=True)
        if name in table
        else np.full(len(table.rows), np.nan)
        for name in _COUNTS
    )
    tested = {key for key, count in zip(school_weeks, tests, strict=True) if count >= 0}
    has_tests = np.array([key in tested for key in school_weeks], dtype=bool)
    for row in np.flatnonzero(positives > tests)[:1].tolist():
        raise table.error(row, f"there are more positives than tests ({positives[row]:,.0f} and {tests[row]:,.0f})")
    for wrong, problem in (
        ((tests > 0) & np.isnan(positives), f"{table.title('positives')} is empty. Write 0 if there were none"),
        ((positives > 0) & ~has_tests, f"{table.title('tests')} is empty"),
        (np.fmax(positives, reported) > students, "there are more cases than the school has students"),
    ):
        for row in np.flatnonzero(wrong)[:1].tolist():
            raise table.error(row, problem)
    return np.column_stack([tests, positives, reported])


def _classes(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in _BETWEEN_CLASSES.split(text) if not is_missing(name))


def _standing_rows(
    table: Table, owners: list[int], weeks: Weeks, classes: list[tuple[str, ...]], counts: Floats
) -> list[int]:
    """Keep the last row for each school, week and class. Under a header such as Date, each day has its own.

    Beside a row for the whole school, those of its classes lose their tests, and so only say where the cases were.
    """
    by_day, numbers = "week" not in simplified(table.title("week")), table.row_numbers
    together: dict[tuple[object, ...], list[int]] = {}
    for row, (owner, week, when) in enumerate(zip(owners, weeks.numbers, weeks.dates, strict=True)):
        together.setdefault((owner, week, by_day and when), []).append(row)
    standing: list[int] = []
    repeated, corrected, parts = [], [], []
    for rows in together.values():
        last: dict[object, int] = {}
        for row, subject in zip(rows, _subjects(rows, classes, counts[rows, 0]), strict=True):
            if (earlier := last.get(subject)) is not None:
                if np.array_equal(counts[row], counts[earlier], equal_nan=True):
                    repeated.append(numbers[row])
                else:
                    corrected.append(f"row {numbers[row]} replaces row {numbers[earlier]}")
            last[subject] = row
        standing += last.values()
        whole = last.pop(_WHOLE_SCHOOL, None)
        if whole is not None and (tested := [row for row in last.values() if counts[row, 0] >= 0]):
            if (counts[tested, :2].sum(axis=0) > counts[whole, :2]).any():
                problem = f"this counts as the whole school's, but its classes have more in row {numbers[tested[0]]} on"
                raise table.error(whole, problem)
            counts[tested, 0] = np.nan
            parts.append(numbers[whole])
    for found, what in (
        (repeated, "a row that repeats an earlier one counts once: row"),
        (corrected, "a later row for the same school and week is a correction:"),
        (parts, "a row for a whole school is taken to include the rows of its classes: row"),
    ):
        if found:
            note(f"{table.source}: {what} {some_of(found)}.")
    return sorted(standing)


def _subjects(rows: list[int], classes: list[tuple[str, ...]], tests: Floats) -> list[object]:
    """Say what each of one school's rows for a week is about. One class with all of its tests is the school."""
    named = [tuple(name.casefold() for name in classes[row]) for row in rows]
    of_school = {count for names, count in zip(named, tests, strict=True) if len(names) != 1}
    subjects: list[object] = []
    for names, count in zip(named, tests, strict=True):
        is_class = len(names) == 1 and count not in of_school
        subjects.append((names, "untested") if np.isnan(count) else names if is_class else _WHOLE_SCHOOL)
    return subjects


def _record(schools: int, rows: list[tuple[int, int, tuple[str, ...], Floats]]) -> WeeklyResults:
    """Add up the rows with tests, by school and week. A row with none only says where some of the cases were."""
    weeks = max((week for _, week, _, _ in rows), default=-1) + 1
    added, placed = np.zeros((2, schools, weeks, 3))
    has_tests, has_row = np.zeros((2, schools, weeks), dtype=bool)
    classes: dict[tuple[int, int], Counter[str]] = {}
    values = np.nan_to_num([counts for *_, counts in rows])
    for (school, week, named, counts), filled in zip(rows, values, strict=True):
        is_tested = not np.isnan(counts[0])
        (added if is_tested else placed)[school, week] += filled
        has_tests[school, week] |= is_tested
        has_row[school, week] = True
        # A class that is named with no counts at all has had a case.
        if named and (cases := filled[1:].sum() if np.isfinite(counts).any() else 1):
            for name in named:
                classes.setdefault((school, week), Counter())[name] += max(round(cases / len(named)), 1)
    tests, positives, reported = np.maximum(added, placed).transpose(2, 0, 1)
    is_reported = any(np.isfinite(counts[2]) for *_, counts in rows)
    return WeeklyResults(
        np.where(has_tests, tests, np.nan),
        np.where(has_tests, np.minimum(positives, tests), np.nan),
        np.where(has_row & is_reported, reported, np.nan),
        classes,
    )


def _mention_many_tests(source: str, results: WeeklyResults, schools: pd.DataFrame) -> None:
    many = np.argwhere(results.tests > 2 * schools["students"].to_numpy()[:, None])
    if len(many):
        places = [f"{schools['school'][school]} in week {week + 1}" for school, week in many.tolist()]
        note(f"{source} has over two tests for each student at {some_of(places)}. Counts must be each week's own.")
