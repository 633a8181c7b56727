"""Reading a district's weekly results as they come: counts of screening, of reported cases, or a list of cases."""

from collections import Counter
from dataclasses import replace
from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from des.formatting import counted, some_of, speaking_of_flags, suggestion
from des.settings import Calendar
from optimization.curves import Floats
from scenarios.io.result_rows import (
    COUNTS,
    MOST_LISTED,
    classes_in,
    measures_in,
    rows_that_add,
    rows_that_stand,
    with_groups_added,
)
from scenarios.io.roles import students_only
from scenarios.io.school_ids import ID, NAME, refuse_two_ids
from scenarios.io.tables.advice import MAIN_FLAGS, Flags, Question, naming, with_advice
from scenarios.io.tables.cells import CellError, is_missing
from scenarios.io.tables.header import Column, simplified
from scenarios.io.tables.reader import DATES, ask_for, locate, open_table, require_columns
from scenarios.io.tables.repeats import ROW_COUNT
from scenarios.io.tables.sources import Source, TableSource, loaded
from scenarios.io.tables.table import Table, join_key, naming_all_bad_cells
from scenarios.io.tables.totals import is_total
from scenarios.io.tables.wide import count_columns, date_columns, rows_counted, with_dates_down
from scenarios.io.weeks import WEEK, Weeks, outside_term, read_weeks, require_in_term, term_of, with_dates_settled
from scenarios.messages import InputError, keeping_notes, note
from scenarios.options import Reading
from scenarios.workflows.weekly.results import WeeklyResults

_SCHOOL = Column("school", (*NAME.aliases[:2], "id", *ID.aliases), required=True, hints=NAME.hints)
_WHEN = replace(WEEK, aliases=(*WEEK.aliases, "onsetdate dateofonset onset", "reportdate datereported"))
_TESTS = Column(
    "tests", ("studenttests studentstested testsdone testsused", "tested totaltests numberoftests ntests"), hints="test"
)
_POSITIVES = Column(
    "positives",
    ("studentpositives positivetests testspositive", "positive positiveresults totalpositives"),
    hints="pos",
)
_REPORTED = Column(
    "reported_cases",
    ("reported reportedcase casesreported othercases selfreported selfreportedcases selfreports",),
    hints="case ill sick pos count",
    may_be_made=True,
)
# Beside positives, a column of such a name may hold those too.
_CASES_ALONE = replace(_REPORTED, aliases=("studentcases newstudentcases", "newcases cases"))
_COLUMNS = (_SCHOOL, _WHEN, _TESTS, _POSITIVES, _REPORTED, Column("class", ("classes classroom classrooms homeroom",)))
_MOST_COUNT, _FRIDAY = 1e7, 4


class Results(NamedTuple):
    """Weekly results, and the term's first Monday if it or they have dates."""

    results: WeeklyResults
    first_monday: date | None
    notes: list[str]  # On how the table was read, as they are stored: with flags, and without the file's name.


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

    def read() -> tuple[WeeklyResults, date | None, str]:
        return with_advice(partial(_read, loaded(source), schools, calendar, lenient, flags), reading, flags, _in_short)

    try:
        with keeping_notes() as said:
            results, first_monday, name = read()
    finally:
        for text in dict.fromkeys(said):
            note(text)
    if any("Reading(" in text for text in said):
        with speaking_of_flags(), keeping_notes() as said:
            read()
    stored = (text.removeprefix(f"{name}: ").replace(name, "the table", text.startswith(f"{name} ")) for text in said)
    return Results(results, first_monday, [text[:1].upper() + text[1:] for text in dict.fromkeys(stored)])


def _in_short(found: tuple[WeeklyResults, date | None, str]) -> str:
    results = found[0]
    counts = {"test": results.tests, "positive": results.positives, "reported case": results.reported}
    sums = [counted(round(np.nansum(count)), noun) for noun, count in counts.items() if np.isfinite(count).any()]
    return f"{', '.join(sums) or 'no counts'} up to week {results.weeks}"


def _read(
    source: Source, schools: pd.DataFrame, calendar: Calendar, lenient: bool, flags: Flags, reading: Reading
) -> tuple[WeeklyResults, date | None, str]:
    known = _SchoolIndex(schools)
    table = _of_known_schools(_by_id(_filled_rows(source, reading, flags), known), known, schools, lenient)
    with naming_all_bad_cells(*(partial(_column, table, name) for name in COUNTS)):
        weeks = read_weeks(table := with_dates_settled(table, term_of(calendar)), calendar.date_of(0))
    if lenient and any(outside := outside_term(weeks, calendar)):
        table = table.without(outside, "outside the term", "school")
        weeks = read_weeks(table, weeks.first_monday)
    require_in_term(table, weeks, calendar)

    def rows_of(table: Table) -> tuple[list[int], Weeks, Floats]:
        owners, found = [known[name] for name in table.texts("school")], read_weeks(table, weeks.first_monday)
        return owners, found, _counts(table, list(zip(owners, found.numbers, strict=True)))

    table = table.keeping(rows_that_stand(table, *rows_of(table)))
    owners, weeks, counts = rows_of(table := with_groups_added(table, *rows_of(table)[:2]))
    for row in np.flatnonzero(np.fmax(*counts.T[1:]) > schools["students"].to_numpy()[owners])[:1].tolist():
        raise table.error(row, "there are more cases than the school has students")
    adds = rows_that_add(table, owners, weeks, counts)
    results = _record(len(schools), list(zip(owners, weeks.numbers, classes_in(table), counts, adds, strict=True)))
    _mention_blanks(table, owners, weeks, counts)
    _mention_many_tests(table.source, results, schools)
    return results if results.has_tests else _as_a_log(table, results, weeks, counts), weeks.first_monday, table.source


def _filled_rows(source: Source, reading: Reading, flags: Flags) -> Table:
    """Read the students' rows of a results sheet, without those that are still blank."""
    table = open_table(source, _COLUMNS, reading, flags)
    if "week" not in table and "school" in table and (dated := date_columns(table)):
        note(f"{table.source}: its {len(dated):,} columns with a date are taken to hold reported cases.")
        school, table = table.title("school"), with_dates_down(table, dated, _REPORTED.name, add_up=True)
        found = {"school": table.header.titles.index(school), "week": table.located["date"]}
        table = table.locating(**found).ignoring("date")
    table = students_only(require_columns(table, _COLUMNS), "school")
    if _REPORTED.name in reading.columns and _REPORTED.name not in table:
        table = rows_counted(table.ignoring(*COUNTS), _REPORTED)
    elif "tests" not in table and "positives" not in table:
        table = _with_cases_alone(table)
    if ("tests" in table) != ("positives" in table):
        if "tests" in table:
            raise InputError(ask_for(table, _POSITIVES))
        offers = ask_for(table, _TESTS).offers + naming(_REPORTED.name, [table.title("positives")])
        raise InputError(
            ask_for(table, _TESTS, offers, "If there was no screening, its positives are reported cases. Add")
        )
    table.mention_guessed_columns(*(name for name in table.located if table.title(name) not in (ROW_COUNT, DATES)))
    for title in (table.title(name) for name in COUNTS if name in table):
        if "%" in title or "cumul" in simplified(title):
            kind = "a percentage" if "%" in title else "a running total"
            raise InputError(f"{table.source}: the column {title!r} looks like {kind}. Results must be new counts.")
    numeric = dict.fromkeys([*measures_in(table).values(), *count_columns(table)])
    if unused := [title for title in numeric if simplified(title) not in ("students", "enrolment")]:
        others = [title for title in unused if "staff" not in simplified(title) and _REPORTED.name not in table]
        said = f"{table.source}: {some_of(list(map(repr, unused)))} {'are' if unused[1:] else 'is'} not counted."
        note(Question(said, naming(_REPORTED.name, others), "For students' cases found without screening, add"))
    cells = zip(*(table.cells(name) for name in (*COUNTS, "class") if name in table), strict=True)
    return table.keeping([not all(cell == "" or is_missing(cell) for cell in row) for row in cells])


def _with_cases_alone(table: Table) -> Table:
    """Find the column of cases. A table with no counts at all is a list, with a row for each case."""
    if _REPORTED.name in table:
        return table
    if _REPORTED.name in (found := locate(replace(table, reading=Reading()), [_CASES_ALONE])):
        return table.locating(**found.located)
    return rows_counted(table, _REPORTED)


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


def _by_id(table: Table, known: _SchoolIndex) -> Table:
    """Take each row's school from its ID, if a column has the plan's: most rows match, and agree with their names."""
    names = table.texts("school")
    for position in (
        [] if "school" in table.reading.columns else [at for at in table.header.tiers(ID) if at in table.unused]
    ):
        pairs = [(known[id_], known[name]) for id_, name in zip(table.texts(position), names, strict=True)]
        agree = [by_id == by_name for by_id, by_name in pairs if min(by_id, by_name) >= 0]
        by_ids, by_names = (sum(school >= 0 for school in side) for side in zip(*pairs, (-1, -1), strict=True))
        if 2 * by_ids <= by_names or (agree and 2 * sum(agree) <= len(agree)):
            refuse_two_ids(table, position, [name if known[name] >= 0 else None for name in names])
            continue
        # A name stands in for an ID that is missing or unknown, unless its school is there under its own.
        with_id = {by_id for by_id, _ in pairs} - {-1}
        labels = [
            id_ if by_id >= 0 or (id_ and by_name in with_id) else name
            for id_, name, (by_id, by_name) in zip(table.texts(position), names, pairs, strict=True)
        ]
        if other := table.keeping(
            [known[it] != known[name] for it, name in zip(labels, names, strict=True)]
        ).row_numbers:
            said = f"matched by {table.unused[position]!r}, which the name does not agree with in row {some_of(other)}"
            note(f"{table.source}: schools are {said}.")
            return table.locating(school=position).with_cells("school", labels)
    return table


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


def _column(table: Table, name: str) -> Floats:
    if name not in table:
        return np.full(len(table.rows), np.nan)
    return table.numbers(name, most=_MOST_COUNT, whole=True, optional=True)


def _counts(table: Table, school_weeks: list[tuple[int, int]]) -> Floats:
    """Read and check each row's tests, positives and reported cases."""
    with naming_all_bad_cells(*(partial(_column, table, name) for name in COUNTS)):
        tests, positives, reported = (_column(table, name) for name in COUNTS)
    tested = {key for key, count in zip(school_weeks, tests, strict=True) if count >= 0}
    faults = []
    for number, key, done, found in zip(table.row_numbers, school_weeks, tests, positives, strict=True):
        if found > done:
            faults.append((number, f"there are more positives than tests ({found:,.0f} and {done:,.0f})"))
        elif done > 0 and np.isnan(found):
            faults.append((number, f"{table.title('positives')} is empty. Write 0 if there were none"))
        elif found > 0 and key not in tested:
            faults.append((number, f"{table.title('tests')} is empty"))
    if faults:
        raise CellError(table.source, faults)
    return np.column_stack([tests, positives, reported])


def _record(schools: int, rows: list[tuple[int, int, tuple[str, ...], Floats, bool]]) -> WeeklyResults:
    """Add the rows up by school and week. One that does not add can only show that there were more cases."""
    weeks = max((week for _, week, *_ in rows), default=-1) + 1
    added, placed = np.zeros((2, schools, weeks, 3))
    has_tests, has_row = np.zeros((2, schools, weeks), dtype=bool)
    classes: dict[tuple[int, int], Counter[str]] = {}
    values = np.nan_to_num([counts for *_, counts, _ in rows])
    for (school, week, named, counts, adds), filled in zip(rows, values, strict=True):
        (added if adds else placed)[school, week] += filled
        has_tests[school, week] |= not np.isnan(counts[0])
        has_row[school, week] = True
        # A class that is named with no counts at all has had a case.
        if named and (cases := filled[1:].sum() if np.isfinite(counts).any() else 1):
            for name in named:
                classes.setdefault((school, week), Counter())[name] += max(round(cases / len(named)), 1)
    tests, positives, reported = np.maximum(added, placed).transpose(2, 0, 1)
    is_reported = any(np.isfinite(counts[2]) for *_, counts, _ in rows)
    return WeeklyResults(
        np.where(has_tests, tests, np.nan),
        np.where(has_tests, np.minimum(positives, tests), np.nan),
        np.where(has_row & is_reported, reported, np.nan),
        classes,
    )


def _as_a_log(table: Table, results: WeeklyResults, weeks: Weeks, counts: Floats) -> WeeklyResults:
    """Cases with no zero among them are a log, in which a school or a week with no row had none."""
    days = sorted(filter(None, weeks.dates))
    if len({day.weekday() for day in days}) > 1 and days[-1].weekday() < _FRIDAY:
        note(f"{table.source} ends on {days[-1]:%A}, {days[-1]}, and that week is taken to have had no later case.")
    # It says nothing of the weeks before it began.
    is_missing_week = np.isnan(results.reported) & (np.arange(results.weeks) >= min(weeks.numbers, default=0))
    if (counts[:, 2] == 0).any() or not is_missing_week.any():
        return results
    note(
        f"{table.source} has no count of 0, so a school with no row for a week is taken to have had no case then. "
        f"That is {counted(int(is_missing_week.sum()), 'school week')}."
    )
    return replace(results, reported=np.where(is_missing_week, 0, results.reported))


def _mention_blanks(table: Table, owners: list[int], weeks: Weeks, counts: Floats) -> None:
    keys = list(zip(owners, weeks.numbers, strict=True))
    untested = np.isnan(counts[:, 0]) & (counts[:, 1] > 0) & ~np.array(list(map(bool, classes_in(table))), bool)
    if late := table.keeping(untested.tolist()).row_numbers:
        rows = some_of(late, MOST_LISTED)
        note(f"{table.source}: row {rows} has positives and no tests, which are taken as from the week's others.")
    given = {key for key, count in zip(keys, counts[:, 2], strict=True) if count >= 0}
    if given and (blank := [number for number, key in zip(table.row_numbers, keys, strict=True) if key not in given]):
        column, rows = table.title("reported_cases"), some_of(blank, MOST_LISTED)
        note(f"{table.source}: the column {column} is empty in row {rows}, and is taken as 0 there.")


def _mention_many_tests(source: str, results: WeeklyResults, schools: pd.DataFrame) -> None:
    many = np.argwhere(results.tests > 2 * schools["students"].to_numpy()[:, None])
    if len(many):
        places = [f"{schools['school'][school]} in week {week + 1}" for school, week in many.tolist()]
        note(f"{source} has over two tests for each student at {some_of(places)}. Counts must be each week's own.")
