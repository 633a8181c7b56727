"""Which rows of a district's results count: those of students, once each, with their parts added up.

Rows for one school and week that differ in any label, such as a date, a site or a test, are parts. Only a row that
repeats all of another's labels can correct it. Every such decision is noted.
"""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from des.formatting import counted, some_of
from optimization.curves import Floats
from scenarios.io.tables.adding import grouped
from scenarios.io.tables.advice import ADD_UP, Question
from scenarios.io.tables.cells import is_missing
from scenarios.io.tables.header import words_of
from scenarios.io.tables.labels import Kind, kind_of, meaning_of
from scenarios.io.tables.reader import is_numeric
from scenarios.io.tables.repeats import ROW_COUNT, Tally, one_row_each
from scenarios.io.tables.table import Table
from scenarios.io.weeks import Weeks
from scenarios.messages import note

COUNTS = ("tests", "positives", "reported_cases")
MOST_LISTED = 50
# Numbers under such a header are measures, which a correction changes too. Any others, as of sites, are labels.
_MEASURE = re.compile(
    r"%|percent|pct|rate|posit|negat|tests|tested|cases|total|count\b|enrol|students|pupils|staff|absen|quarantin|isolat"
    r"|inconclusive|invalid|pending|cost|reported|\bill|sick|symptom",
    re.IGNORECASE,
)
# Groups of these kinds may overlap, as `K-5` does with `3`.
_OF_PEOPLE = (Kind.GRADE, Kind.AGE, Kind.SEX_OR_RACE, Kind.SUBGROUP)
_NAMES_A_PLACE = {"school", "name", "site", "campus"}
_BETWEEN_CLASSES = re.compile("[;,]")
_WHOLE_SCHOOL = ""


def classes_in(table: Table) -> list[tuple[str, ...]]:
    """List the classes that each row names."""
    parts = map(_BETWEEN_CLASSES.split, table.texts_or_blank("class"))
    return [tuple(name.strip() for name in names if not is_missing(name)) for names in parts]


def measures_in(table: Table) -> dict[int, str]:
    """Find the unused columns that hold counts or rates."""
    named = {position: title for position, title in table.unused.items() if _MEASURE.search(title)}
    return {position: title for position, title in named.items() if is_numeric(table, position)}


def _labels_in(table: Table, owners: Sequence[int], weeks: Weeks) -> dict[str, list[str]]:
    """Give the columns that tell a school's rows for one week apart, by title. The first has their dates."""
    school_weeks, measures = grouped(list(zip(owners, weeks.numbers, strict=True))), measures_in(table)
    dates = [""] * len(owners)
    # A row with only its week's number may be for any day of that week.
    for row in (row for rows in school_weeks if all(weeks.dates[at] for at in rows) for row in rows):
        dates[row] = str(weeks.dates[row])
    labels = {table.title("week"): dates}
    for position in sorted(table.unused.keys() - measures.keys()):
        texts = [text.casefold() for text in table.texts(position)]
        # A correction that is typed in at the end may leave out what only describes the week, such as its Monday.
        only_describes = all(len({texts[row] for row in rows} - {""}) == 1 for rows in school_weeks)
        if not (only_describes and 2 * texts.count("") < len(texts)):
            labels[table.header.titles[position]] = texts
    return labels


def rows_that_stand(table: Table, owners: Sequence[int], weeks: Weeks, counts: Floats) -> list[bool]:
    """Mark the rows that no later one corrects or repeats, and that no total holds.

    In a list of cases, and with `--add-up`, nothing is a correction.
    """
    labels = _labels_in(table, owners, weeks)
    stands, numbers, classes = [True] * len(owners), table.row_numbers, classes_in(table)
    repeated, corrected, in_totals = [], [], []
    is_list = ROW_COUNT in table.header.titles
    for rows in (
        ()
        if table.reading.add_up or is_list
        else grouped(list(zip(owners, weeks.numbers, *labels.values(), strict=True)))
    ):
        last: dict[Hashable, int] = {}
        for row, subject in zip(rows, subjects_of(rows, classes, counts[rows, 0]), strict=True):
            if (earlier := last.get(subject)) is not None:
                stands[earlier] = False
                if np.array_equal(counts[row], counts[earlier], equal_nan=True):
                    repeated.append(numbers[row])
                else:
                    corrected.append(f"row {numbers[row]} replaces row {numbers[earlier]}")
            last[subject] = row
    totals = {title: {it for it in set(texts) if meaning_of(it) == "whole"} for title, texts in labels.items()}
    for rows in grouped(list(zip(owners, weeks.numbers, strict=True))) if any(totals.values()) and not is_list else ():
        for total in (
            row for row in rows if stands[row] and any(labels[title][row] in totals[title] for title in labels)
        ):
            own = [texts for title, texts in labels.items() if texts[total] and texts[total] not in totals[title]]
            parts = [row for row in rows if stands[row] and row != total and all(it[row] == it[total] for it in own)]
            for row in parts if len({classes[row] for row in [*parts, total]}) == 1 or not classes[total] else ():
                stands[row] = False
                in_totals.append(numbers[row])
    for found, what, offers in (
        (repeated, "a row that repeats an earlier one counts once: row", [ADD_UP]),
        (corrected, "a later row for the same school and week is a correction:", [ADD_UP]),
        (sorted(in_totals), "a total is taken in place of its parts: row", []),
    ):
        if found:
            note(Question(f"{table.source}: {what} {some_of(found, MOST_LISTED)}.", offers, "If they are parts, add"))
    return stands


def with_groups_added(table: Table, owners: Sequence[int], weeks: Weeks) -> Table:
    """Add up the rows for grades, ages and other groups of people, so that nobody is counted twice."""
    labels, school_weeks = _labels_in(table, owners, weeks), len(set(zip(owners, weeks.numbers, strict=True)))
    plain = [
        texts
        for title, texts in labels.items()
        if kind_of(title, texts, school_weeks) not in _OF_PEOPLE or _NAMES_A_PLACE & set(words_of(title))
    ]
    if len(plain) == len(labels) or ROW_COUNT in table.header.titles:
        return table
    is_tested = [not is_missing(cell) for cell in table.cells("tests")] if "tests" in table else owners
    keys = list(zip(owners, weeks.numbers, weeks.dates, classes_in(table), is_tested, *plain, strict=True))
    names = [f"{name} in week {week + 1}" for name, week in zip(table.texts("school"), weeks.numbers, strict=True)]
    adding = replace(table, reading=replace(table.reading, add_up=True))
    return one_row_each(adding, keys, names, "", Tally(tuple(name for name in COUNTS if name in table)))


def rows_that_add(table: Table, owners: Sequence[int], weeks: Weeks, counts: Floats) -> list[bool]:
    """Mark the rows whose counts are parts of their school's week. The others only say which classes had its cases."""
    labels = _labels_in(table, owners, weeks)
    adds, numbers, classes = [True] * len(owners), table.row_numbers, classes_in(table)
    school_weeks = list(zip(owners, weeks.numbers, strict=True))
    tested = {key for key, tests in zip(school_weeks, counts[:, 0], strict=True) if tests >= 0}
    for rows in grouped(list(zip(school_weeks, *labels.values(), strict=True))):
        subjects = subjects_of(rows, classes, counts[rows, 0])
        whole = [row for row, subject in zip(rows, subjects, strict=True) if subject == _WHOLE_SCHOOL]
        with_tests = [row for row in rows if counts[row, 0] >= 0]
        of_classes = [row for row in with_tests if row not in whole]
        if whole and of_classes and (counts[of_classes, :2].sum(axis=0) > counts[whole, :2].sum(axis=0)).any():
            problem = f"this counts as the whole school's, but its classes have more in row {numbers[of_classes[0]]} on"
            raise table.error(whole[0], problem)
        for row in rows:
            is_beside_tests = with_tests or (classes[row] and school_weeks[row] in tested)
            adds[row] = row in (whole or with_tests) or not is_beside_tests
    if included := [number for number, it, row in zip(numbers, adds, counts, strict=True) if not it and np.nansum(row)]:
        what = "a row with a school's tests is taken to include the counts of its other rows: row"
        note(f"{table.source}: {what} {some_of(included, MOST_LISTED)}.")
    if ROW_COUNT not in table.header.titles:
        labels |= {table.title("class"): list(map(str, classes))} if "class" in table else {}
        _mention_parts(table, [[row for row in rows if adds[row]] for rows in grouped(school_weeks)], labels, counts)
    return adds


def _mention_parts(table: Table, groups: list[list[int]], labels: dict[str, list[str]], counts: Floats) -> None:
    groups, numbers = [rows for rows in groups if len(rows) > 1], table.row_numbers
    titles = [
        title for title, texts in labels.items() if any(texts[row] != texts[rows[0]] for rows in groups for row in rows)
    ]
    if groups:
        by = f", as they differ in {some_of(titles)}" * bool(titles)
        note(f"{table.source}: {counted(sum(map(len, groups)), 'row')} are added up by school and week{by}.")
    alike = [
        " and ".join(str(numbers[rows[at]]) for at in same)
        for rows in groups
        for same in grouped([counts[row].tobytes() for row in rows])
        if len(same) > 1 and counts[rows[same[0]], 0] > 0 and np.nansum(counts[rows[same[0]], 1:]) > 1
    ]
    if alike:
        note(
            f"{table.source}: rows {some_of(alike, MOST_LISTED)} have the same counts, and are added up. If one was "
            "entered again to correct the other, delete the first."
        )


def subjects_of(rows: list[int], classes: list[tuple[str, ...]], tests: Floats) -> list[Hashable]:
    """Say what each of some rows with the same labels is about. One class with all of the tests is the school."""
    named = [tuple(name.casefold() for name in classes[row]) for row in rows]
    of_school = {count for names, count in zip(named, tests, strict=True) if len(names) != 1}
    subjects: list[Hashable] = []
    for names, count in zip(named, tests, strict=True):
        is_class = len(names) == 1 and count not in of_school
        subjects.append((names, "untested") if np.isnan(count) else names if is_class else _WHOLE_SCHOOL)
    return subjects
