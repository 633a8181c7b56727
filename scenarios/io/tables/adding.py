"""Choosing, among the rows for one school or date, those that count everyone once.

Some counts look like parts and are not: running totals, snapshots, serial numbers, and a whole that is repeated.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import NDArray

from scenarios.io.tables.advice import Doubt, Question, naming
from scenarios.io.tables.cells import is_date
from scenarios.io.tables.header import simplified, words_of
from scenarios.io.tables.labels import (
    Kind,
    grade_of,
    in_time,
    is_period,
    is_remark,
    kind_of,
    meaning_of,
    outermost,
    span_of,
)
from scenarios.io.tables.table import Table
from scenarios.messages import InputError, note

Counts = NDArray[np.float64]
Groups = list[list[int]]
_VERSION_WORDS = {"type", "version", "source", "status", "basis", "stage"}
_RUNNING_WORDS = {"cumulative", "cum", "cumul", "running", "ytd"}
_SNAPSHOT = re.compile(r"active|current|rolling|(?<!\d)(1[04]|2[18]|30)day")


@dataclass(frozen=True, eq=False)
class Division:
    """A column that tells apart the rows for one school or date.

    It has `labels` by row, and its `wholes` are those that stand for all of the others together.
    """

    title: str
    kind: Kind
    labels: list[str]
    wholes: frozenset[str]


class OverlapError(Exception):
    """An error for rows that may count the same people. `odd` is the label to leave out, if one would do."""

    def __init__(self, division: Division, odd: str | None = None) -> None:
        self.division, self.odd = division, odd


def grouped(keys: Sequence[Hashable]) -> Groups:
    """Group the positions of equal keys, in the order in which the keys first come."""
    rows_of = defaultdict(list)
    for row, key in enumerate(keys):
        rows_of[key].append(row)
    return list(rows_of.values())


def divisions_of(table: Table, groups: Groups) -> list[Division]:
    """Find the unused columns whose labels differ within a group of rows."""
    found, repeated = [], [rows for rows in groups if len(rows) > 1]
    for position, title in table.unused.items():
        cells = table.cells(position)
        if any(cells[row] != cells[rows[0]] for rows in repeated for row in rows):
            labels = table.texts(position)
            if kind := kind_of(title, labels, len(repeated)):
                wholes = frozenset(label for label in set(labels) if meaning_of(label) == "whole")
                found.append(Division(title, kind, labels, wholes))
    return found


def with_wholes_found(divisions: list[Division], groups: Groups, counts: Counts) -> list[Division]:
    """Find the labels of totals that no word gives away.

    A label that only a total's rows have, as `State` beside the state's name, marks the total too.
    """
    found = [_with_unnamed_whole(division, groups, counts) for division in divisions]
    for marking in [division for division in found if division.wholes]:
        for index, division in enumerate(found):
            pairs = set(zip(division.labels, (label in marking.wholes for label in marking.labels), strict=True))
            of_totals, of_parts = ({label for label, is_whole in pairs if is_whole == side} for side in (True, False))
            if len(of_totals) == 1 and of_totals.isdisjoint(of_parts):
                found[index] = replace(division, wholes=division.wholes | of_totals)
    return found


def refuse_versions(divisions: list[Division], groups: Groups, counts: Counts) -> None:
    """Refuse two types of count that nearly agree everywhere, as they are two counts of the same people."""
    for division in divisions:
        if not division.wholes and _VERSION_WORDS & set(words_of(division.title)):
            parts = (grouped([division.labels[row] for row in rows]) for rows in groups)
            sums = [[np.nansum(counts[rows][at]) for at in part] for rows, part in zip(groups, parts, strict=True)]
            if np.mean([min(each) > 0.85 * max(each) for each in sums if len(each) > 1]) > 0.8:
                raise OverlapError(division)


def _with_unnamed_whole(division: Division, groups: Groups, counts: Counts) -> Division:
    """Find a total that is coded, as 99 or a blank, by its being the sum of the rest in nearly every group."""
    tried, matches, values = Counter[str](), defaultdict(list), np.nan_to_num(counts).tolist()
    for rows in groups:
        sums: dict[str, float] = defaultdict(float)
        for row in (row for row in rows if division.labels[row] not in division.wholes):
            sums[division.labels[row]] += values[row]
        total = sum(sums.values())
        for label, count in sums.items():
            if len(sums) > 2 - (label == "") and count > 0:
                tried[label] += 1
                # With many groups to go by, a total may be a little above its parts, of which some are withheld.
                if count == total - count or (len(groups) >= 5 and 0.9 * count <= total - count <= 1.02 * count):
                    matches[label].append((round(count), len(sums) - 1))
    found = {
        label
        for label, people_and_parts in matches.items()
        if len(people_and_parts) >= 0.8 * tried[label]
        and (label == "" or (np.sum(people_and_parts, axis=0) >= (20, 3)).all())
        and not (grade_of(label) and division.kind == Kind.GRADE)
        and not (division.kind == Kind.PERIOD and label not in ("", "99"))
        and not (is_period(label) or meaning_of(label) in ("sex", "race", "role", "level", "subtotal"))
    }
    return replace(division, wholes=division.wholes | found) if len(found) == 1 else division


def counted_once(rows: list[int], divisions: list[Division], counts: Counts) -> list[int]:
    """Choose the rows that count everyone once: a total in place of its parts, and the fullest of several divisions."""
    telling = [division for division in divisions if division.wholes or division.kind != Kind.OTHER]
    divided = {row: tuple(division.labels[row] not in division.wholes for division in telling) for row in rows}
    ways = list(dict.fromkeys(divided.values()))

    def place(row: int, way: tuple[bool, ...]) -> tuple[str, ...]:
        return tuple(division.labels[row] for division, is_divided in zip(telling, way, strict=True) if is_divided)

    stated = {(divided[row], place(row, divided[row])) for row in rows if not np.isnan(counts[row])}
    coarser = {way: [other for other in ways if _is_coarser(other, way)] for way in ways}
    left = [row for row in rows if not any((way, place(row, way)) in stated for way in coarser[divided[row]])]
    choices, failure = [], None
    for way in dict.fromkeys(divided[row] for row in left):
        chosen = [row for row in left if divided[row] == way or _is_coarser(divided[row], way)]
        try:
            for division in divisions:
                kept = _disjoint(division, list(dict.fromkeys(division.labels[row] for row in chosen)))
                chosen = [row for row in chosen if division.labels[row] in kept]
            choices.append(_without_restated(chosen, divisions, counts))
        except OverlapError as overlap:
            failure = overlap
    if failure and not choices:
        raise failure
    return max(choices, key=lambda chosen: np.nansum(counts[chosen]))


def _is_coarser(way: tuple[bool, ...], other: tuple[bool, ...]) -> bool:
    return way != other and all(one <= two for one, two in zip(way, other, strict=True))


def _without_restated(rows: list[int], divisions: list[Division], counts: Counts) -> list[int]:
    """Drop a total that is given twice, as after the grades and again after the subgroups."""
    first: dict[Hashable, int] = {}
    for row in rows:
        whole_in = [division for division in divisions if division.labels[row] in division.wholes]
        subject = (
            tuple(None if division in whole_in else division.labels[row] for division in divisions) if whole_in else row
        )
        if abs(counts[first.setdefault(subject, row)] - counts[row]) > 0:
            raise OverlapError(whole_in[0], whole_in[0].labels[row])
    return list(first.values())


def _disjoint(division: Division, labels: list[str]) -> set[str]:
    """Give those of one group's labels that leave nobody out and share nobody."""
    # A whole that remains beside parts has no count, or is for other weeks or grades than theirs.
    wholes = {label for label in labels if label in division.wholes}
    parts = [label for label in labels if label not in wholes]
    plain = [label for label in parts if meaning_of(label) != "subtotal" or is_remark(division.title)]
    if not plain:
        if len(parts) > 1 and not wholes:
            raise OverlapError(division)
        return wholes or set(parts)
    if division.kind == Kind.PERIOD:
        _refuse_period_among_dates(division, plain)
    elif division.kind in (Kind.GRADE, Kind.AGE):
        plain = _grades_or_ages(division, plain)
    elif division.kind in (Kind.SUBGROUP, Kind.SEX_OR_RACE):
        plain = _subgroups(division, plain)
    return wholes | set(plain)


def _refuse_period_among_dates(division: Division, labels: list[str]) -> None:
    """Refuse a month or a year among dates, as it is their subtotal."""
    dated = [label for label in labels if sum(map(str.isdigit, label)) > 4]
    for label in labels:
        if dated and label.isalnum() and len(label) != 8 and is_period(label) and label not in dated:
            raise OverlapError(division, label)


def _grades_or_ages(division: Division, labels: list[str]) -> list[str]:
    is_age = division.kind == Kind.AGE
    spans = {label: span for label in labels if (span := span_of(label) if is_age else grade_of(label))}
    if (outer := outermost(spans, may_touch=is_age)) is None:
        raise OverlapError(division, max(spans, key=lambda label: spans[label].last - spans[label].first))
    across = ("level", "sex", "race", "overlapping", "role") if spans else ()
    return outer + [label for label in labels if label not in spans and meaning_of(label) not in across]


def _subgroups(division: Division, labels: list[str]) -> list[str]:
    """Choose one set that is known to hold everyone once: grades, sexes, a group and its opposite, or races."""
    meanings = {label: meaning_of(label) for label in labels}
    found = set(meanings.values())
    if division.kind == Kind.SEX_OR_RACE and "overlapping" not in found and not {"sex", "race"} <= found:
        return labels
    if grades := [label for label in labels if grade_of(label) and not label.isdigit()]:
        return _grades_or_ages(division, grades + [label for label in labels if meanings[label] == "ungraded"])
    sexes, races = ([label for label in labels if meanings[label] == meaning] for meaning in ("sex", "race"))
    spelt = {label.casefold().replace("-", " "): label for label in labels}
    negations = ("not ", "non ")
    opposites = [[label, spelt[no + text]] for text, label in spelt.items() for no in negations if no + text in spelt]
    if len(sexes) > 1 or opposites:
        return sexes if len(sexes) > 1 else opposites[0]
    if races and found <= {"race", "other"}:
        return labels
    raise OverlapError(division)


def without_running_totals(
    table: Table, groups: Groups, divisions: list[Division], counts: Counts, name: str
) -> Groups:
    """Keep only each group's last period, if the counts are a running total."""
    periods = [division.labels for division in divisions if division.kind == Kind.PERIOD]
    if not periods or f"new_{name}" in table.reading.columns:
        return groups
    if _SNAPSHOT.search(simplified(title := table.title(name))):
        problem = f"{table.source}: {title} counts the same people on several dates, so it cannot be added up."
        raise InputError(Doubt(problem, naming(f"new_{name}", [title]), "If each is counted only once, add"))
    # A date orders rows best. Failing that, the year comes before the number of the week.
    periods.sort(key=lambda labels: (not is_date(labels[0]), len(set(labels))))
    times = list(zip(*(map(in_time(labels).__getitem__, labels) for labels in periods), strict=True))
    steps, latest = [], []
    for rows in groups:
        known = sorted([row for row in rows if not np.isnan(counts[row])] or rows, key=times.__getitem__)
        in_order = [list(period) for _, period in groupby(known, times.__getitem__)]
        steps += [counts[later].sum() - counts[earlier].sum() for earlier, later in pairwise(in_order)]
        latest.append(in_order[-1])
    return latest if is_running_total(table, name, table.title(name), np.array(steps)) else groups


def without_restated_sums(table: Table, groups: Groups, counts: Counts, name: str) -> Groups:
    """Keep one row of each group, if all its rows repeat the school's count.

    Real grades differ in size, so a count that is the same for all of them is probably the school's.
    """
    several = [rows for rows in groups if len(rows) > 1]
    if not several or any(len(set(counts[rows])) > 1 for rows in several) or name in table.reading.columns:
        return groups
    title = table.title(name)
    for position in table.unused:
        with suppress(InputError):
            parts = table.locating(part=position).numbers("part", optional=True)
            if all(np.nansum(parts[rows]) == counts[rows[0]] for rows in several):
                note(f"{table.source}: {title} is the sum of {table.header.titles[position]}, and so counts once.")
                return [rows[:1] for rows in groups]
    doubt = f"{table.source}: {title} is the same in all of a school's rows, so it may be the whole school's each time."
    if len({counts[rows[0]] for rows in several}) > 2 or "total" in words_of(title):
        raise InputError(Doubt(f"{doubt} If it is, keep one row each.", naming(name, [title]), "If not, add"))
    note(Doubt(doubt, lead="If not, add", otherwise="It is added up all the same."))
    return groups


def is_running_total(table: Table, name: str, title: str, steps: Counts) -> bool:
    """Tell whether the user or the header says that counts are cumulative. Ask about those that only look so."""
    subject = "what the dated columns hold" if title == "dates" else title
    if f"cumulative_{name}" in table.reading.columns or _RUNNING_WORDS & set(words_of(title)):
        note(f"{table.source}: {subject} is a running total, so its last value is taken, and not its sum.")
        return True
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    if rises >= 3 and falls <= rises / 20 and f"new_{name}" not in table.reading.columns:
        offers = naming(f"cumulative_{name}", [title]) + naming(f"new_{name}", [title])
        raise InputError(
            Question(f"{table.source}: {subject} hardly ever falls, so it may be a running total.", offers)
        )
    return False


def is_serial(counts: Counts) -> bool:
    """Tell whether the counts are consecutive numbers, and so only number the rows."""
    return len(counts) > 7 and bool((np.diff(np.sort(counts)) == 1).all())
