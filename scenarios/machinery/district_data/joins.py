"""Matching another file's rows to the schools, and saying what did not match."""

from collections.abc import Iterable

import pandas as pd

from scenarios.machinery.files.tables.reader import join_key
from scenarios.machinery.messages import InputError, counted, note, some_of


def match_schools(schools: pd.DataFrame, labels: Iterable[str], source: str) -> dict[str, str]:
    """The school that each label means: by ID or by name, whichever matches more. A shared key matches none."""
    labels, matches = list(dict.fromkeys(labels)), []
    for column in [name for name in ("id", "school") if name in schools]:
        keys = schools[column].map(join_key)
        usable = (keys != "") & ~keys.duplicated(keep=False)
        school_of = dict(zip(keys[usable], schools["school"][usable], strict=True))
        matches.append({label: school_of[join_key(label)] for label in labels if join_key(label) in school_of})
    matched = max(matches, key=len)
    if not matched:
        examples = some_of(schools["id" if "id" in schools else "school"].tolist(), 3)
        raise InputError(
            f"Nothing in {source} matches a school. It has {some_of(labels, 3)}; the schools are {examples}."
        )
    if unmatched := [label for label in labels if label not in matched]:
        note(
            f"{source}: no school matches {counted(len(unmatched), 'entry').replace('entrys', 'entries')}: "
            f"{some_of(unmatched)}."
        )
    return matched


def with_estimate(
    schools: pd.DataFrame, estimates: pd.DataFrame, source: str, otherwise: str, only_matched: bool
) -> pd.DataFrame:
    """`estimates` is indexed by school."""
    missing = schools.loc[~schools["school"].isin(estimates.index), "school"].tolist()
    if missing:
        fate = "are left out" if only_matched else f"will get {otherwise} (--only-matched leaves them out)"
        note(f"{source} has nothing for {counted(len(missing), 'school')}, which {fate}: {some_of(missing)}.")
    kept = schools.drop(columns=list(estimates), errors="ignore")
    return kept.join(estimates, on="school", how="inner" if only_matched else "left").reset_index(drop=True)
