"""A district's table of schools, as it comes."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from des.settings import MAX_STUDENTS
from optimization.curves import natural_order
from scenarios.machinery.files.scenario import PRESETS
from scenarios.machinery.files.tables.cells import is_missing
from scenarios.machinery.files.tables.header import Column, simplified
from scenarios.machinery.files.tables.reader import Reading, Table, TableSource, read_table
from scenarios.machinery.files.tables.repeats import require_unique, without_totals
from scenarios.machinery.messages import InputError, as_argument, note, some_of

MAX_SCHOOLS = 20_000
DISTRICTS = {path.stem: path for path in (Path(__file__).parents[2] / "districts").glob("*.csv")}
NAME = Column(
    "school",
    (
        "schoolname nameofschool schname campusname campname longname establishmentname buildingname institutionname "
        "nomdeletablissement nomdelecole patronyme schulname nombredelcentro",
        "name shortname schools campus establishment institution site sitename building ecole etablissement schule "
        "escuela nom nombre",
        "districtname",
    ),
    required=True,
    hints="name school campus nom",
)
ID = Column(
    "id",
    (
        "schoolid schoolcode schoolnumber schoolno campusid campusnumber cpsschoolid dbn urn uai numerodelecole "
        "orgcode",
        "ncessch ncesid ncesschoolid cdscode campus code",
    ),
)
STUDENTS = Column(
    "students",
    (
        "totalenrollment totalenrolment enrollmenttotal enrolmenttotal totalstudents studentstotal studentcounttotal "
        "totalpupils nombretotaldeleves cpetallc",
        "enrollment enrolment enrolled studentcount numberofstudents numstudents nstudents noofstudents pupils "
        "numberofpupils numberonroll headcount membership eleves nombredeleves effectif effectifs schuler schulerzahl "
        "alumnos estudiantes",
        "total",
    ),
    required=True,
    hints="student enrol pupil total count eleve size all",
)
LIMIT_COLUMNS = (Column("floor"), Column("ceiling"), Column("weight"), Column("group"))
_COLUMNS = (
    NAME,
    STUDENTS,
    ID,
    Column("relative_incidence"),
    Column("r0", ("schoolr0 rnought",)),
    Column("preset"),
    Column("class_size"),
    Column("attendance_share"),
    *LIMIT_COLUMNS,
)
_NUMBERS: dict[str, dict[str, Any]] = {
    "relative_incidence": {"most": 1000},
    "r0": {"most": 1000},
    "class_size": {"least": 1, "most": 1000, "whole": True},
    "attendance_share": {"most": 1},
    "floor": {"whole": True},
    "ceiling": {"whole": True},
    "weight": {"least": 1e-6, "most": 1e6},
}
_LOOKALIKES = {
    "relative_incidence": ("incid",),
    "r0": ("reproduction", "r0", "rnaught", "rzero"),
    "attendance_share": ("inperson",),
    "class_size": ("classsize",),
    "floor": ("mintests", "minimumtests", "flor"),
    "ceiling": ("maxtests", "maximumtests", "cieling"),
}
_HIGH_RELATIVE_INCIDENCE = 20


def read_schools(source: TableSource, reading: Reading | None = None) -> pd.DataFrame:
    """The table as understood: a row for each school, in order of name, with the optional columns that it has.

    Schools that share a name get their ID added to it. Rows that are left out are named in a warning.
    `austin` and `toy` name the built-in districts, unless there is a file of that name.
    """
    if isinstance(source, str) and source in DISTRICTS and not Path(source).is_file():
        source = DISTRICTS[source]
    table = without_totals(read_table(source, _COLUMNS, reading), "school")
    _mention_guesses(table)
    students = table.numbers("students", whole=True, optional=True)
    table = table.without(list(~(students > 0)), "no students", "school")
    if not table.rows:
        raise InputError(f"{table.source} has no school with any students.")

    names, ids = table.texts("school", required="id" not in table), table.texts("id") if "id" in table else None
    if ids is not None:
        names = [name or identifier for name, identifier in zip(names, ids, strict=True)]
        if not all(names):
            raise table.error(names.index(""), "the school has no name and no ID")
    keys = [
        f"id {identifier}" if identifier else name.casefold()
        for name, identifier in zip(names, ids or [""] * len(names), strict=True)
    ]
    advice = "Remove one, or tell them apart" + (" by their IDs." if ids else " by name, or with --column id=HEADER.")
    require_unique(table, keys, names, advice)
    if len(names) > MAX_SCHOOLS:
        raise InputError(f"{table.source} has {len(names):,} schools, and the limit is {MAX_SCHOOLS:,}.")

    schools: dict[str, Any] = {"school": names}
    if ids is not None:
        shared = Counter(name.casefold() for name in names)
        labels = [
            f"{name} ({id_})" if id_ and shared[name.casefold()] > 1 else name
            for name, id_ in zip(names, ids, strict=True)
        ]
        require_unique(table, labels, labels, "Rename one.")
        schools = {"school": labels, "id": ids}
    schools["students"] = table.numbers("students", least=1, most=MAX_STUDENTS, whole=True).astype(int)
    _mention_possible_total(table, schools["students"])
    schools |= optional_columns(table)
    order = sorted(range(len(names)), key=lambda row: natural_order(schools["school"][row]))
    return pd.DataFrame(schools).iloc[order].reset_index(drop=True)


def optional_columns(table: Table) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for name, rules in _NUMBERS.items():
        if name in table:
            values = table.numbers(name, optional=True, **rules)
            columns[name] = pd.array(values, dtype="Int64") if rules.get("whole") else values
            if name in ("relative_incidence", "r0") and (
                blank := [table.row_numbers[i] for i in np.flatnonzero(np.isnan(values))]
            ):
                default = "1" if name == "relative_incidence" else "the scenario's"
                note(f"{table.source}: {name} is missing in row {some_of(blank)}, and is taken to be {default}.")
    for name in ("preset", "group"):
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


def _mention_guesses(table: Table) -> None:
    table.mention_guessed_columns()
    unused = [title for position, title in enumerate(table.header.titles) if position not in table.located.values()]
    for name, parts in _LOOKALIKES.items():
        for title in [
            title
            for title in unused
            if name not in table
            and (any(part in simplified(title) for part in parts) or (name, simplified(title)) == ("r0", "ro"))
        ]:
            note(
                f"{table.source}: the column {title!r} is not used. If it is {name}, add --column "
                f"{as_argument(f'{name}={title}')}"
            )


def _mention_possible_total(table: Table, students: np.ndarray) -> None:
    largest = int(students.argmax())
    if len(students) > 3 and 2 * students[largest] == students.sum():
        name = table.texts("school")[largest]
        where = as_argument(f"{table.title('school')}!={name}")
        note(f"{table.source}: {name} has as many students as all the others. If it is a total, add --where {where}")
