"""Reading a district's table of schools, as it comes."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from des.formatting import counted, some_of
from des.settings import MAX_STUDENTS
from optimization.curves import MAX_SCHOOLS, REQUIRE, RULE_OUT, Floats, natural_order
from scenarios.io.coverage import COVERAGE, coverage_in, named_in_full, with_coverage
from scenarios.io.roles import students_only
from scenarios.io.scenario import PRESETS
from scenarios.io.school_ids import ID, NAME, has_own_id, with_id_of_namesakes
from scenarios.io.school_levels import with_levels
from scenarios.io.tables.adding import divisions_of, grouped
from scenarios.io.tables.advice import MAIN_FLAGS, Doubt, Question, keeping, naming, with_advice
from scenarios.io.tables.cells import hidden_count, is_missing, is_withheld
from scenarios.io.tables.header import Column, simplified, words_of
from scenarios.io.tables.labels import Kind, grade_of, kind_of
from scenarios.io.tables.repeats import A_COPY, Tally, identical_rows, one_row_each
from scenarios.io.tables.sources import Source, TableSource, loaded
from scenarios.io.tables.table import Table, naming_all_bad_cells
from scenarios.io.tables.totals import without_subtotals, without_totals
from scenarios.io.tables.wide import read_counts
from scenarios.messages import InputError, note
from scenarios.options import PlanOptions, Reading, RehearseOptions, SchoolTableOptions

DISTRICTS = {path.stem: path for path in (Path(__file__).parents[1] / "districts").glob("*.csv")}
STUDENTS = Column(
    "students",
    (
        "totalenrollment totalenrolment enrollmenttotal enrolmenttotal totalstudents studentstotal studentcounttotal "
        "totalpupils totalstudentsallgrades totalenr enrtotal pk12total k12total nombretotaldeleves cpetallc",
        "enrollment enrolment enrolled studentcount numberofstudents numstudents nstudents noofstudents pupils "
        "numberofpupils numberonroll headcount membership eleves nombredeleves effectif effectifs schuler schulerzahl "
        "alumnos estudiantes",
        "total",
    ),
    required=True,
    hints="enrol student pupil roll total count eleve size all",
    holds="enrolment",
)
LIMIT_COLUMNS = (
    *map(Column, ("floor", "ceiling", "weight", "group")),
    Column(REQUIRE, ("requires required",)),
    Column(RULE_OUT, ("rulesout ruledout exclude excludes",)),
)
_COLUMNS = (
    NAME,
    STUDENTS,
    ID,
    Column("relative_incidence"),
    Column("r0", ("schoolr0 rnought",)),
    Column("preset"),
    Column("class_size"),
    Column("attendance_share"),
    COVERAGE,
    *LIMIT_COLUMNS,
)
_NUMBERS: dict[str, dict[str, Any]] = {
    "relative_incidence": {"most": 1000},
    "r0": {"most": 1000},
    "class_size": {"least": 1, "most": 1000},
    "attendance_share": {"most": 1},
    "vaccination_coverage": {"most": 1},
    "floor": {"whole": True},
    "ceiling": {"whole": True},
    "weight": {"least": 1e-6, "most": 1e6},
}
# Of the words in a title.
_LOOKALIKES = {
    "relative_incidence": r"\bincid(ence)?\b|relativeincid",
    "r0": r"\br ?(0|o|naught|zero)\b|reproduction",
    "attendance_share": r"\bin ?person",
    "class_size": "class ?size",
    "vaccination_coverage": r"immuni[sz]|vaccinat|\bmmr",
    "floor": r"\bmin(imum)? ?tests|\bflor\b",
    "ceiling": r"\bmax(imum)? ?tests|cieling",
    REQUIRE: "required ?interv|must ?have",
    RULE_OUT: "excluded? ?interv",
}
_HIGH_RELATIVE_INCIDENCE = 20
_FEW_STUDENTS = 20


def read_schools(
    source: TableSource,
    reading: Reading | None = None,
    *,
    coverage: TableSource | None = None,
    coverage_reading: Reading | None = None,
) -> pd.DataFrame:
    """Read a table of schools: a row for each, in order of name, with the optional columns that it has.

    Schools that share a name get their ID added to it. Rows that are left out are named in a warning. `austin` and
    `toy` name the built-in districts, unless there is a file of that name.

    Args:
        source: A file or a DataFrame with each school's name and enrolment.
        reading: A `Reading`, which says what cannot be told from the main table, such as which column or year to use.
        coverage: A second table, with each school's name or ID and its `vaccination_coverage`.
        coverage_reading: A `Reading` for that table.
    """
    if isinstance(source, str) and source in DISTRICTS and not Path(source).is_file():
        source = DISTRICTS[source]
    schools = with_advice(partial(_read, loaded(source)), reading, MAIN_FLAGS, _in_short)
    return schools if coverage is None else with_coverage(schools, coverage, coverage_reading)


def schools_in(options: PlanOptions | RehearseOptions | SchoolTableOptions) -> pd.DataFrame:
    """Read the schools that a command's options name."""
    coverage, coverage_reading = options.coverage, options.coverage_reading
    return read_schools(options.schools, options.reading, coverage=coverage, coverage_reading=coverage_reading)


def _in_short(schools: pd.DataFrame) -> str:
    return f"{counted(len(schools), 'school')}, {counted(int(schools['students'].sum()), 'student')}"


def _read(source: Source, reading: Reading) -> pd.DataFrame:
    # A column called Level may also mark a district's rows, so unless it is asked for it is found last.
    columns = [*_COLUMNS, *[Column("level")] * ("level" in reading.columns)]
    table = read_counts(source, columns, named_in_full(reading), MAIN_FLAGS, STUDENTS, Kind.GRADE)
    _refuse_far_too_many(table)
    table = students_only(table, "school")
    table = _without_other_levels(without_totals(table, "school", has_own_id(table)))
    table = _without_catchment_coverage(table)
    _mention_guesses(table)
    _mention_unsteady_counts(table)
    with naming_all_bad_cells(partial(table.counts, "students"), *_readers_of_numbers(table).values()):
        return _as_frame(_a_row_for_each_school(with_levels(with_id_of_namesakes(table))))


def _as_frame(table: Table) -> pd.DataFrame:
    if not table.rows:
        raise InputError(f"{table.source} has no school with any students.")
    if len(table.rows) > MAX_SCHOOLS:
        raise _too_many(table, len(table.rows))

    names = _names(table)
    schools: dict[str, Any] = {"school": names}
    if "id" in table:
        ids, shared = table.texts("id"), Counter(name.casefold() for name in names)
        labels = [
            f"{name} ({id_})" if id_ and shared[name.casefold()] > 1 else name
            for name, id_ in zip(names, ids, strict=True)
        ]
        one_row_each(replace(table, reading=Reading()), labels, labels, "Rename one.")
        schools = {"school": labels, "id": ids}
    schools["students"] = table.numbers("students", least=1, most=MAX_STUDENTS, whole=True).astype(int)
    _mention_few_students(table, schools["students"])
    schools |= optional_columns(table)
    order = sorted(range(len(names)), key=lambda row: natural_order(schools["school"][row]))
    return pd.DataFrame(schools).iloc[order].reset_index(drop=True)


def _without_catchment_coverage(table: Table) -> Table:
    """Ignore the `coverage` that `estimate incidence` writes beside `relative_incidence`, as it is not a vaccine's."""
    name = "vaccination_coverage"
    is_guess = name in table and name not in table.reading.columns and simplified(table.title(name)) == "coverage"
    if not (is_guess and "relative_incidence" in table):
        return table
    said = f"beside relative_incidence, {table.title(name)!r} is taken to be that of the catchment, and is not used."
    note(Question(f"{table.source}: {said}", naming(name, [table.title(name)]), "If it is the share vaccinated, add"))
    return table.ignoring(name)


def _a_row_for_each_school(table: Table) -> Table:
    keys = table.texts("id" if "id" in table else "school")
    rows_of = Counter(keys)
    # A guess will do for one grade of a school, but not for all of it.
    is_hidden = [
        hidden_count(cell) is not None and (rows_of[key] == 1 or not table.reading.add_up)
        for key, cell in zip(keys, table.cells("students"), strict=True)
    ]
    table = table.without(is_hidden, "the number of students is withheld", "school")
    table = table.with_cells("students", table.counts("students"))
    keys = table.texts("id" if "id" in table else "school")
    if "group" in table and len(set(zip(keys, table.cells("group"), strict=True))) > len(set(keys)):
        # Then it is not the school's group, but a group of its students.
        table = table.ignoring("group")
    if table.reading.add_up:
        table = _without_repeats(table)
    else:
        table = table.without(identical_rows(table, keys, Tally(("students",))), A_COPY, "school")
    table = without_subtotals(table, "school", table.counts("students"), has_own_id(table))
    table = table.with_cells("students", table.rounded("students", table.counts("students")))
    table = table.without(list(~(table.counts("students") > 0)), "no students", "school")
    _names(table)
    return _without_repeats(table)


def _without_repeats(table: Table) -> Table:
    """Leave a row for each ID, or else each name. A few names that recur in other places are those of other schools."""
    names = table.texts("school")
    ids = table.texts_or_blank("id")
    keys = [
        f"id {id_}" if id_ else name.casefold() or f"row {row}"
        for row, (name, id_) in enumerate(zip(names, ids, strict=True))
    ]
    groups = grouped(keys)
    divisions = divisions_of(table, groups) if len(groups) < len(keys) else []
    for place in [division for division in divisions if division.kind == Kind.PLACE]:
        apart = [rows for rows in groups if len({place.labels[row] for row in rows}) > 1]
        if "id" not in table and len(apart) <= len(groups) / 2:
            note(f"{table.source}: schools that share a name are told apart by {place.title}.")
            for row in (row for rows in apart for row in rows):
                names[row] = f"{names[row]} ({place.labels[row]})"
            return _without_repeats(table.with_cells("school", names))
        if "id" in table and any(len({names[row] for row in rows}) > 1 for rows in apart):
            note(f"{table.source}: {table.title('id')} recurs, so each {place.title} is taken to have its own.")
            keys = [f"{key} in {label}" for key, label in zip(keys, place.labels, strict=True)]
            break
    for rows in grouped(keys) if all(division.kind != Kind.PERIOD for division in divisions) else ():
        if others := [row for row in rows if simplified(names[row]) != simplified(names[rows[0]]) and names[row]]:
            raise table.error(others[0], f"{names[others[0]]} has the same {table.title('id')} as {names[rows[0]]}")
    advice = "Remove one, or tell them apart by " + ("their IDs." if "id" in table else "name.")
    barred = (Kind.PERIOD, Kind.ROLE, Kind.PLACE)
    return one_row_each(table, keys, names, advice, Tally(("students",), barred, may_be_restated=True))


def _names(table: Table) -> list[str]:
    names = table.texts("school", required="id" not in table)
    if "id" in table:
        names = [name or identifier for name, identifier in zip(names, table.texts("id"), strict=True)]
        if not all(names):
            raise table.error(names.index(""), "the school has no name and no ID")
    return names


def _without_other_levels(table: Table) -> Table:
    """Drop a district's rows, which have no school's name and a column that says so, or a compact pivot's grades."""
    names = table.texts("school")
    is_nameless = [not name for name in names]
    for position in table.unused if 1 < sum(is_nameless) < len(names) else ():
        pairs = set(zip(table.texts(position), is_nameless, strict=True))
        if len(pairs) == len({label for label, _ in pairs}) <= 5 and "level" in simplified(table.unused[position]):
            return table.without(is_nameless, f"no school, by its {table.unused[position]}", "school")
    grades = {name for name, rows in Counter(names).items() if rows > 1 and not name.isdigit() and grade_of(name)}
    if 1 < len(grades) < len(set(names)) - 1:
        return table.without([name in grades for name in names], "a grade of the school above", "school")
    return table


def _refuse_far_too_many(table: Table) -> None:
    """Refuse a huge table before any work on each cell. The margin leaves room for totals, which are not yet known."""
    if len(table.rows) > 2 * MAX_SCHOOLS:
        counts, keys = table.cells("students"), table.cells("id" if "id" in table else "school")
        none = {cell for cell in set(counts) if cell in ("0", 0) or is_withheld(cell)}
        schools = len({key for key, count in zip(keys, counts, strict=True) if count not in none})
        if schools > 2 * MAX_SCHOOLS:
            raise _too_many(table, schools)


def _too_many(table: Table, schools: int) -> InputError:
    sample = table.sample(2000)
    divisions = divisions_of(sample, [list(range(len(sample.rows)))])
    places = [division for division in divisions if division.kind == Kind.PLACE]
    widest = sorted(places, key=lambda place: len(set(place.labels)))[:1]
    offers = (offer for place in widest for offer in keeping(place.title, sorted(place.labels)))
    problem = f"{table.source} has {schools:,} schools, and the limit is {MAX_SCHOOLS:,}."
    return InputError(Question(problem, offers, "To take a part, add", "Split it."))


def optional_columns(table: Table) -> dict[str, Any]:
    """Read and check the optional columns that a table of schools has."""
    columns: dict[str, Any] = {}
    readers = _readers_of_numbers(table)
    with naming_all_bad_cells(*readers.values()):
        for name, read in readers.items():
            values = table.rounded(name, read()) if name == "class_size" else read()
            is_whole = _NUMBERS[name].get("whole") or name == "class_size"
            columns[name] = pd.array(values, dtype="Int64") if is_whole else values
            if name in ("relative_incidence", "r0", "vaccination_coverage") and np.isnan(values).any():
                blank = table.keeping(np.isnan(values).tolist()).row_numbers
                default = "1" if name == "relative_incidence" else "the scenario's"
                note(f"{table.source}: {name} is missing in row {some_of(blank)}, and is taken to be {default}.")
    for name in ("level", "preset", "group", REQUIRE, RULE_OUT):
        if name in table:
            columns[name] = [None if is_missing(text) else text for text in table.texts(name)]
    if "relative_incidence" in columns and (columns["relative_incidence"] > _HIGH_RELATIVE_INCIDENCE).any():
        note(
            f"{table.source}: relative_incidence goes up to {np.nanmax(columns['relative_incidence']):g}. It is a "
            "multiple of the district's incidence, so 1 is average; it is not a rate per 100,000."
        )
    for index, preset in enumerate(columns.get("preset", ())):
        if preset is not None and preset not in PRESETS:
            raise table.error(index, f"preset is {preset!r}; it must be one of {', '.join(PRESETS)}")
    return columns


def _readers_of_numbers(table: Table) -> dict[str, Callable[[], Floats]]:
    """Give a function for each optional column of numbers that the table has, which reads it."""
    readers = {name: partial(table.numbers, name, optional=True, **rules) for name, rules in _NUMBERS.items()}
    return {
        name: read for name, read in (readers | {COVERAGE.name: partial(coverage_in, table)}).items() if name in table
    }


def _mention_guesses(table: Table) -> None:
    table.mention_guessed_columns()
    for name, pattern in _LOOKALIKES.items():
        for title in () if name in table else table.unused.values():
            if re.search(pattern, " ".join(words_of(title))):
                said = f"{table.source}: the column {title!r} is not used."
                note(Question(said, naming(name, [title]), f"If it is {name}, add"))


def _mention_unsteady_counts(table: Table) -> None:
    """Doubt counts that differ twofold between dates at most schools, as cases do and enrolments do not."""
    # Counts that were made from other columns are not in those rows.
    if table.located["students"] >= min(len(cells) for _, cells in table.before_where):
        return
    whole = replace(table, rows=table.before_where)
    schools, sample = whole.texts("id" if "id" in table else "school"), whole.sample(200)
    for position, title in whole.unused.items() if len(set(schools)) < len(schools) else ():
        if kind_of(title, sample.texts(position)) != Kind.PERIOD:
            continue
        counts = (
            pd.Series(whole.rough_counts(whole.located["students"])).groupby([schools, whole.texts(position)]).mean()
        )
        ends = counts.groupby(level=0).agg(["min", "max", "size"]).query("size > 1")
        if len(ends) > 2 and (ends["max"] > 2 * ends["min"]).mean() > 0.5:
            said = f"at most schools {table.title('students')!r} changes over twofold with {title}"
            said += ", so it is probably not their enrolment, but a count such as of cases."
            note(Doubt(f"{table.source}: {said}", lead=""))
            return


def _mention_few_students(table: Table, students: np.ndarray) -> None:
    if np.median(students) < _FEW_STUDENTS and "students" not in table.reading.columns:
        note(
            f"{table.source}: half of the schools have {np.median(students):g} students or fewer. Check that "
            f"{table.title('students')!r} is their enrolment."
        )
