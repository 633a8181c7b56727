"""Which school a row is: by its ID where it has one, and else by its name."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from des.formatting import counted, some_of
from scenarios.io.tables.adding import divisions_of, grouped
from scenarios.io.tables.advice import Question, keeping, naming
from scenarios.io.tables.cells import is_missing
from scenarios.io.tables.header import Column, simplified
from scenarios.io.tables.labels import Kind, is_code, is_period
from scenarios.io.tables.reader import hinted_titles
from scenarios.io.tables.table import Table, join_key
from scenarios.io.tables.totals import Marks, is_total, without_totals
from scenarios.messages import InputError, note

NAME = Column(
    "school",
    (
        "schoolname nameofschool schname campusname campname longname establishmentname buildingname "
        "institutionname locationname nomdeletablissement nomdelecole patronyme schulname nombredelcentro",
        "name shortname schools campus establishment institution site sitename building ecole etablissement schule "
        "escuela nom nombre",
        "districtname",
    ),
    required=True,
    hints="name school campus nom",
    holds="names",
)
ID = Column(
    "id",
    (
        "schoolid schoolcode schoolnumber schoolno campusid campusnumber cpsschoolid dbn urn uai numerodelecole "
        "orgcode schoolidncesassigned",
        "ncessch ncesid ncesschoolid cdscode campus code",
    ),
)
SCHOOL_KEYS = (ID, replace(NAME, required=False))
_CODE = re.compile(r"[A-Za-z]{0,4}-?\d[A-Za-z\d-]*")


def unique_id_column(table: Table) -> int | None:
    """Find a column of IDs under any header: codes that are all different, and do not just number the rows.

    A count may also differ in every row, so it must be called a code, or come before the names and be of one length.
    """
    for position, title in table.unused.items():
        texts = table.texts(position) if is_code(title) or position < table.located["school"] else []
        codes = list(filter(None, texts))
        if not is_code(title) and not (len(set(map(len, codes))) == 1 and len(codes[0]) > 3):
            continue
        is_unique = len(set(codes)) == len(codes) > len(table.rows) / 2
        if (
            is_unique
            and all(map(_CODE.fullmatch, codes))
            and {"1", "2"} - set(codes)
            and not all(map(is_period, codes))
        ):
            return position
    return None


def with_id_of_namesakes(table: Table) -> Table:
    """Take a unique column as the ID if a few names recur, and nothing else says that their rows are parts."""
    groups = grouped([name.casefold() for name in table.texts("school")])
    repeated = sum(len(rows) > 1 for rows in groups)
    if "id" in table or not 0 < repeated <= len(groups) / 2 or (position := unique_id_column(table)) is None:
        return table
    # Schools in different towns are told apart by those.
    if any(division.kind not in (Kind.OTHER, Kind.HOME) for division in divisions_of(table, groups)):
        return table
    note(f"{table.source}: schools that share a name are told apart by {table.unused[position]}, which is unique.")
    return table.locating(id=position)


def has_own_id(table: Table) -> Marks:
    """Mark the rows with a school's ID. A district's is shared, or begins its schools', as 00100 does 00105."""
    position = table.located["id"] if "id" in table else unique_id_column(table)
    if position is None:
        return np.zeros(len(table.rows), dtype=bool)
    ids, names = table.texts(position), table.texts("school")
    schools_with = Counter(id_ for id_, _ in set(zip(ids, names, strict=True)))

    def is_own(row: int, id_: str) -> bool:
        stem, beside = re.sub("00+$", "", id_), set(ids[max(row - 1, 0) : row + 2]) - {id_}
        heads_others = any(other.startswith(stem) and len(other) > len(stem) + 1 for other in beside)
        return schools_with[id_] == 1 and not (is_missing(id_) or is_total(id_) or heads_others)

    return np.array([is_own(row, id_) for row, id_ in enumerate(ids)], dtype=bool)


def named_by_school(table: Table, district: pd.DataFrame) -> tuple[Table, list[str], bool]:
    """Give the rows that match a school, its name for each, and whether that is all of them."""
    keys = [name for name in ("id", "school") if name in table]
    if not keys:
        offers = naming("school", [*hinted_titles(table, NAME), *table.unused.values()])
        raise InputError(Question(f"{table.source} has no column of schools.", offers, otherwise="Add one."))
    known = _matches(district, table.texts(keys[0]))
    table = without_totals(table, keys[-1], np.array([label in known for label in table.texts(keys[0])], dtype=bool))
    keys = [name for name in keys if name in table.reading.columns] or keys
    key = keys[0] if "id" in district else keys[-1]
    if len(keys) > 1 and key == "id":
        _require_the_same_ids(table, district)
    table.mention_guessed_columns(*(name for name in table.located if name == key or name not in ("id", "school")))
    labels = table.texts(key) if key == "id" else _with_places(table.texts(key), table, district)
    matched = match_schools(district, labels, table.source)
    if key == "school" and "id" in table:
        refuse_two_ids(table, table.located["id"], [matched.get(label) for label in labels])
    names = [matched[label] for label in labels if label in matched]
    return table.keeping([label in matched for label in labels]), names, len(names) == len(labels)


def _with_places(names: list[str], table: Table, district: pd.DataFrame) -> list[str]:
    """Add a row's town or ID to its name, where that is how the district's namesakes are told apart."""
    namesakes = {join_key(name) for name in district["school"] if name.endswith(")")}
    for texts in map(table.texts, range(len(table.header.titles))) if namesakes else ():
        in_full = (f"{name} ({text})" if text else name for name, text in zip(names, texts, strict=True))
        names = [full if join_key(full) in namesakes else name for name, full in zip(names, in_full, strict=True)]
    return names


def refuse_two_ids(table: Table, position: int, schools: Sequence[str | None]) -> None:
    """Refuse rows that are matched to one school by name, but have two schools' IDs. A bare `ID` may be a case's."""
    title, ids_of = table.header.titles[position], defaultdict[str, set[str]](set)
    for school, id_ in zip(schools, table.texts(position), strict=True):
        if school and id_ and simplified(title) not in ("id", "code", "campus"):
            ids_of[school].add(join_key(id_))
    for school in (school for school, ids in ids_of.items() if len(ids) > 1):
        ids = sorted({id_ for it, id_ in zip(schools, table.texts(position), strict=True) if it == school and id_})
        problem = f"{table.source}: {school} has more than one {title}: {some_of(ids)}. They are not added up."
        raise InputError(Question(problem, keeping(f"{title}!", ids), "To leave out another school, add"))


def _require_the_same_ids(table: Table, district: pd.DataFrame) -> None:
    """Refuse IDs that disagree with the names: agencies number schools differently, and a few may coincide."""
    pairs = set(zip(table.texts("id"), table.texts("school"), strict=True))
    by_id, by_name = (_matches(district, labels) for labels in zip(*pairs, strict=True))
    agreed = [by_id[id_] == by_name[name] for id_, name in pairs if id_ in by_id and name in by_name]
    offers = naming("school", [table.title("school")])
    if by_name and (not by_id or sum(agreed) < len(agreed) / 2):
        problem = f"its {table.title('id')} is not the schools' ID, but {counted(len(by_name), 'name')} will match."
        raise InputError(Question(f"{table.source}: {problem}", offers, "To match by name, add"))
    if len(by_name) > len(by_id):
        note(Question(f"{table.source}: {len(by_id):,} schools match by ID.", offers, "To match by name, add"))


def count_matches(schools: pd.DataFrame, labels: Iterable[str]) -> int:
    """Count the labels that are some school's ID or name."""
    return len(_matches(schools, labels))


def _matches(schools: pd.DataFrame, labels: Iterable[str]) -> dict[str, str]:
    labels, matches = list(dict.fromkeys(labels)), []
    for column in [name for name in ("id", "school") if name in schools]:
        keys = schools[column].map(join_key)
        usable = (keys != "") & ~keys.duplicated(keep=False)
        school_of = dict(zip(keys[usable], schools["school"][usable], strict=True))
        matches.append({label: school_of[join_key(label)] for label in labels if join_key(label) in school_of})
    return max(matches, key=len)


def match_schools(schools: pd.DataFrame, labels: Iterable[str], source: str) -> dict[str, str]:
    """Find each label's school: by ID or by name, whichever matches more. A shared key matches none."""
    labels = list(dict.fromkeys(labels))
    matched = _matches(schools, labels)
    if not matched:
        examples = some_of(schools["id" if "id" in schools else "school"].tolist(), 3)
        found = some_of([label for label in labels if label], 3) or "no names"
        raise InputError(f"Nothing in {source} matches a school. It has {found}; the schools are {examples}.")
    if unmatched := [label or "(blank)" for label in labels if label not in matched]:
        note(f"{source}: no school matches {counted(len(unmatched), 'entry', 'entries')}: {some_of(unmatched)}.")
    return matched
