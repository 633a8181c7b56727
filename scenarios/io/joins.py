"""Matching another file's rows to the schools, and saying what did not match."""

from collections.abc import Iterable

import pandas as pd

from des.formatting import as_typed, counted, some_of
from scenarios.io.schools import NAME
from scenarios.io.tables.advice import one_of
from scenarios.io.tables.columns import likely_titles
from scenarios.io.tables.table import Table, join_key
from scenarios.io.tables.totals import without_totals
from scenarios.messages import InputError, note


def named_by_school(table: Table, district: pd.DataFrame) -> tuple[Table, list[str], bool]:
    """The rows that match a school, its name for each, and whether that is all of them."""
    keys = [name for name in ("id", "school") if name in table]
    if not keys:
        offers = (table.flags.column("school", title) for title in likely_titles(table, NAME))
        raise InputError(f"{table.source} has no column of schools. {one_of(offers, otherwise='Add one.')}")
    table = without_totals(table, keys[-1])
    keys = [name for name in keys if name in table.reading.columns] or keys
    key = keys[0] if "id" in district else keys[-1]
    if len(keys) > 1 and key == "id":
        _require_the_same_ids(table, district)
    table.mention_guessed_columns(*(name for name in table.located if name == key or name not in ("id", "school")))
    labels = table.texts(key)
    matched = match_schools(district, labels, table.source)
    names = [matched[label] for label in labels if label in matched]
    return table.keeping([label in matched for label in labels]), names, len(names) == len(labels)


def _require_the_same_ids(table: Table, district: pd.DataFrame) -> None:
    """Two agencies number the same schools differently, and a few of their numbers may coincide."""
    pairs = set(zip(table.texts("id"), table.texts("school"), strict=True))
    by_id, by_name = (_matches(district, labels) for labels in zip(*pairs, strict=True))
    agreed = [by_id[id_] == by_name[name] for id_, name in pairs if id_ in by_id and name in by_name]
    offer = table.flags.column("school", table.title("school"))
    if by_name and (not by_id or sum(agreed) < len(agreed) / 2):
        raise InputError(
            f"{table.source}: its {table.title('id')} is not the schools' ID, but {counted(len(by_name), 'name')} "
            f"will match. To match by name, add {offer}"
        )
    if len(by_name) > len(by_id):
        note(f"{table.source}: {len(by_id):,} schools match by ID. To match {len(by_name):,} by name, add {offer}")


def count_matches(schools: pd.DataFrame, labels: Iterable[str]) -> int:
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
    """The school that each label means: by ID or by name, whichever matches more. A shared key matches none."""
    labels = list(dict.fromkeys(labels))
    matched = _matches(schools, labels)
    if not matched:
        examples = some_of(schools["id" if "id" in schools else "school"].tolist(), 3)
        found = some_of(labels, 3)
        raise InputError(f"Nothing in {source} matches a school. It has {found}; the schools are {examples}.")
    if unmatched := [label or "(blank)" for label in labels if label not in matched]:
        note(f"{source}: no school matches {counted(len(unmatched), 'entry', 'entries')}: {some_of(unmatched)}.")
    return matched


def with_estimate(
    schools: pd.DataFrame, estimates: pd.DataFrame, source: str, otherwise: str, only_matched: bool
) -> pd.DataFrame:
    """`estimates` is indexed by school."""
    missing = schools.loc[~schools["school"].isin(estimates.index), "school"].tolist()
    if missing:
        option = as_typed("only_matched", True)
        fate = "are left out" if only_matched else f"will get {otherwise} ({option} leaves them out)"
        note(f"{source} has nothing for {counted(len(missing), 'school')}, which {fate}: {some_of(missing)}.")
    kept = schools.drop(columns=list(estimates), errors="ignore")
    return kept.join(estimates, on="school", how="inner" if only_matched else "left").reset_index(drop=True)
