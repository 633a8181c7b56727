"""From several rows for one school, date or place to one: repeats count once, and parts are added up if asked."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from itertools import combinations, groupby, pairwise
from typing import NamedTuple

import numpy as np

from scenarios.machinery.files.tables.adding import (
    Counts,
    Division,
    Groups,
    OverlapError,
    counted_once,
    divisions_of,
    grouped,
    with_unnamed_wholes,
)
from scenarios.machinery.files.tables.advice import one_of
from scenarios.machinery.files.tables.cells import is_date, is_number
from scenarios.machinery.files.tables.header import header_of, words_of
from scenarios.machinery.files.tables.labels import PLACES, Kind, meaning_of
from scenarios.machinery.files.tables.table import Table
from scenarios.machinery.messages import InputError, counted, note, some_of

ROW_COUNT = "the number of rows"
_NAMING = ("school", "id", "date", "week", "class", "postal_code")
_RUNNING_WORDS = {"cumulative", "cum", "cumul", "running", "ytd"}


class Tally(NamedTuple):
    """What `--add-up` sums in one kind of table."""

    columns: tuple[str, ...]
    never_across: tuple[Kind, ...] = ()
    least: float = 0
    may_run: bool = False
    """Whether a count may be a running total over the periods."""
    may_be_restated: bool = False
    """Whether the row for each part may carry the count of the whole."""


def one_row_each(
    table: Table, keys: Sequence[Hashable], labels: Sequence[object], advice: str, tally: Tally | None = None
) -> Table:
    """The rows that are left are in the order in which their keys first came. `advice` is for when no flag helps."""
    if len(set(keys)) == len(keys):
        return table
    if tally:
        for name in tally.columns:
            table = table.with_cells(name, table.counts(name, least=tally.least))
    if any(copies := identical_rows(table, keys, tally)):
        keys, labels = ([own for own, copy in zip(row, copies, strict=True) if not copy] for row in (keys, labels))
        return one_row_each(without_copies(table, copies), keys, labels, advice, tally)
    divisions = divisions_of(table, groups := grouped(keys))
    barred = _barred(table, keys, divisions, tally)
    if tally and table.reading.add_up and not barred:
        return _added_up(table, groups, labels, [own for own in divisions if own.kind not in tally.never_across], tally)
    first, second = min((rows for rows in groups if len(rows) > 1), key=lambda rows: rows[1])[:2]
    rows = sorted({table.rows[first][0], table.rows[second][0]})
    raise InputError(
        f"{table.source}: {labels[first]} appears more than once, in rows {' and '.join(map(str, rows))}. "
        f"{_advice(table, keys, divisions, barred, tally, advice)}"
    )


def picking_one(table: Table, keys: Sequence[Hashable], divisions: list[Division]) -> str:
    """The `--where` flags that keep one year or one county. Names are offered before codes."""

    def variety(chosen: Sequence[Division]) -> int:
        return len(set(zip(keys, *(own.labels for own in chosen), strict=True)))

    worded = [own for own in divisions if own.kind == Kind.PERIOD or not all(map(is_number, set(own.labels) - {""}))]
    choices = [chosen for pool in (worded, divisions) for size in (1, 2) for chosen in combinations(pool[:6], size)]
    needed = variety(divisions)
    chosen = next((own for own in choices if variety(own) == needed), divisions[:3])
    order = in_time(chosen[0].labels) if chosen[0].kind == Kind.PERIOD else {}
    values = sorted(
        set(zip(*(own.labels for own in chosen), strict=True)), key=lambda row: (-order.get(row[0], 0), row)
    )
    offers = (" ".join(map(table.flags.where, (own.title for own in chosen), row)).strip() for row in values if row[0])
    return one_of(offers, f"To pick one {' and '.join(own.title for own in chosen)}, add")


def identical_rows(table: Table, keys: Sequence[Hashable], tally: Tally | None) -> list[bool]:
    """None if the table is a log, in which two cases or two classes may well look the same."""
    first: dict[Hashable, int] = {}
    copies = [first.setdefault(tuple(cells), row) != row for row, (_, cells) in enumerate(table.rows)]
    if tally and any(copies):
        subjects = set(zip(keys, *(own.labels for own in divisions_of(table, grouped(keys))), strict=True))
        if np.mean(table.numbers(tally.columns[0], least=-np.inf, optional=True) == 1) > 0.8:
            return [False] * len(copies)
        if len(subjects) < len(first) and table.reading.add_up:
            rows = some_of(table.keeping(copies).row_numbers)
            note(f"{table.source}: rows repeat with other counts, so identical ones are added up too: row {rows}.")
            return [False] * len(copies)
    return copies


def without_copies(table: Table, copies: Sequence[bool]) -> Table:
    name = next(own for own in (*_NAMING, *table.located) if own in table)
    return table.without(copies, "the same as an earlier row", name)


def _barred(table: Table, keys: Sequence[Hashable], divisions: list[Division], tally: Tally | None) -> list[Division]:
    """Those, such as the year, that are needed to tell rows apart and that nothing may be added across."""
    if tally is None:
        return divisions
    barred = [own for own in divisions if own.kind in tally.never_across]
    if table.title(tally.columns[0]) == ROW_COUNT:
        # A person's own dates and address do not divide a list.
        return [own for own in barred if own.kind == Kind.ROLE or words_of(own.title) in (["year"], ["school", "year"])]
    parts = [own.labels for own in divisions if own.kind not in (*tally.never_across, Kind.OTHER)]
    return [] if len(set(zip(keys, *parts, strict=True))) == len(keys) else barred


def _advice(
    table: Table,
    keys: Sequence[Hashable],
    divisions: list[Division],
    barred: list[Division],
    tally: Tally | None,
    otherwise: str,
) -> str:
    places = [own for own in divisions if own.kind in PLACES and "date" in table]
    if barred or places:
        periods = [own for own in barred if own.kind == Kind.PERIOD]
        return picking_one(table, keys, periods or barred or places) or otherwise
    if tally is None or not table.flags.add_up:
        return otherwise
    if known := {own.kind: own.title for own in divisions if own.kind != Kind.OTHER}:
        return f"It has a row for each {' and '.join(known.values())}. To sum them, add {table.flags.add_up}"
    few = [own for own in divisions if len(set(own.labels)) <= min(30, len(keys) / 2)]
    codes = [own.title for own in divisions if {"id", "code", "number", "no"} & set(words_of(own.title))]
    if few:
        otherwise = picking_one(table, keys, few)
    elif codes and "school" in table and "id" not in table:
        otherwise = one_of((table.flags.column("id", title) for title in codes), "If they are different schools, add")
    return f"If the rows are parts of one count, add {table.flags.add_up}\n{otherwise}"


def _added_up(table: Table, groups: Groups, labels: Sequence[object], divisions: list[Division], tally: Tally) -> Table:
    counts = {name: table.numbers(name, least=-np.inf, optional=True) for name in tally.columns}
    leading = counts[tally.columns[0]]
    if table.title(tally.columns[0]) == ROW_COUNT:
        return _merged(table, groups, counts, [])
    divisions = [with_unnamed_wholes(own, groups, leading) for own in divisions]
    chosen = []
    for rows in groups:
        try:
            chosen.append(counted_once(rows, divisions, leading))
        except OverlapError as overlap:
            raise InputError(
                f"{table.source}: the rows of {labels[rows[0]]} cannot be added up, as {overlap.division.title} may "
                f"count someone twice. {_without_overlap(table, rows, leading, overlap)}"
            ) from None
    if tally.may_run:
        chosen = _without_running_totals(table, chosen, divisions, leading, tally.columns[0])
    if tally.may_be_restated:
        chosen = _without_restated_sums(table, chosen, leading, tally.columns[0])
    used = sorted(row for rows in chosen for row in rows)
    over = [
        f"{own.title} ({some_of(found)})"
        for own in sorted({own.kind: own for own in reversed(divisions)}.values(), key=divisions.index)
        if 1 < len(found := list(dict.fromkeys(own.labels[row] or "blank" for row in used))) < len(used) or own.wholes
    ]
    said = f"{table.source}: added up {counted(len(used), 'row')}" + (f" by {'; '.join(over[:3])}." if over else ".")
    if len(used) < len(table.rows):
        said += f" The other {len(table.rows) - len(used):,} would have counted someone twice."
    blank = [row for rows in chosen if np.isfinite(leading[rows]).any() for row in rows if np.isnan(leading[row])]
    note(said + (f" Sums lack row {some_of([table.rows[row][0] for row in blank])}, with no count." if blank else ""))
    return _merged(table, chosen, counts, divisions)


def _without_overlap(table: Table, rows: list[int], counts: Counts, overlap: OverlapError) -> str:
    title, labels = overlap.division.title, overlap.division.labels
    if overlap.odd is not None:
        return one_of([table.flags.where(f"{title}!", overlap.odd)], "To leave some out, add")
    largest_first = [labels[row] for row in sorted(rows, key=lambda row: -np.nan_to_num(counts[row]))]
    largest_first.sort(key=lambda label: meaning_of(label) in ("overlapping", "not a case"))
    return one_of((table.flags.where(title, label) for label in largest_first), "To keep those for everyone, add")


def _without_running_totals(
    table: Table, groups: Groups, divisions: list[Division], counts: Counts, name: str
) -> Groups:
    """Of a running total, only each group's last period counts."""
    periods = [own.labels for own in divisions if own.kind == Kind.PERIOD]
    if not periods or f"new_{name}" in table.reading.columns:
        return groups
    # A date orders rows best. Failing that, the year comes before the number of the week.
    periods.sort(key=lambda labels: (not is_date(labels[0]), len(set(labels))))
    times = list(zip(*(map(in_time(labels).__getitem__, labels) for labels in periods), strict=True))
    steps, latest = [], []
    for rows in groups:
        known = sorted([row for row in rows if not np.isnan(counts[row])] or rows, key=times.__getitem__)
        in_order = [list(own) for _, own in groupby(known, times.__getitem__)]
        steps += [counts[later].sum() - counts[earlier].sum() for earlier, later in pairwise(in_order)]
        latest.append(in_order[-1])
    return latest if is_running_total(table, name, table.title(name), np.array(steps)) else groups


def _without_restated_sums(table: Table, groups: Groups, counts: Counts, name: str) -> Groups:
    """Real grades differ in size, so a count that is the same for all of them is probably the school's."""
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
        raise InputError(f"{doubt} If it is, keep one row each. If not, add {table.flags.column(name, title)}")
    note(f"{doubt} It is added up all the same.")
    return groups


def is_running_total(table: Table, name: str, title: str, steps: Counts) -> bool:
    """If the user or the header says so. Counts that only look like one are asked about."""
    if f"cumulative_{name}" in table.reading.columns or _RUNNING_WORDS & set(words_of(title)):
        note(f"{table.source}: {title} is a running total, so its last value is taken, and not its sum.")
        return True
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    if rises >= 3 and falls <= rises / 20 and f"new_{name}" not in table.reading.columns:
        advice = one_of(table.flags.column(f"{kind}_{name}", title) for kind in ("cumulative", "new"))
        raise InputError(f"{table.source}: {title} hardly ever falls, so it may be a running total. {advice}")
    return False


def in_time(periods: Sequence[str]) -> dict[str, int]:
    """The rank of each label: by date if they are dates, by number if they have one, and else as they come."""
    labels = list(dict.fromkeys(periods))
    ranked = labels
    if all(any(map(str.isdigit, label)) and not is_date(label) for label in labels if label):
        ranked = sorted(labels, key=lambda label: [int(word) for word in words_of(label) if word.isdigit()])
    with suppress(InputError):
        column = Table("", header_of(["date"]), [(0, [label]) for label in labels if label], located={"date": 0})
        date_of = dict(zip(column.texts("date"), column.dates("date"), strict=True))
        ranked = sorted(labels, key=lambda label: date_of.get(label, date.min))
    return {label: rank for rank, label in enumerate(ranked)}


def _merged(table: Table, groups: Groups, counts: dict[str, Counts], divisions: list[Division]) -> Table:
    """Any other wanted column keeps a value that a group's rows agree on."""
    merged = replace(table, rows=[table.rows[rows[0]] for rows in groups])
    for name in table.located.keys() - _NAMING:
        if name in counts:
            values = [np.nansum(own) if np.isfinite(own := counts[name][rows]).any() else np.nan for rows in groups]
            merged = merged.with_cells(name, values)
        elif name == "population":
            merged = merged.with_cells(name, _populations(table, groups, divisions))
        else:
            cells = table.cells(name)
            found = [{cells[row] for row in rows} - {""} for rows in groups]
            if any(len(own) > 1 for own in found):
                note(
                    f"{table.source}: {table.title(name)} is left empty where the rows that are added up differ in it."
                )
            merged = merged.with_cells(name, [own.pop() if len(own) == 1 else "" for own in found])
    return merged


def _populations(table: Table, groups: Groups, divisions: list[Division]) -> list[float]:
    """Each place's or age group's counts once, however many rows repeat it."""
    people = table.counts("population")
    places, periods = ([own.labels for own in divisions if own.kind in kinds] for kinds in (PLACES, [Kind.PERIOD]))
    sums = []
    for rows in groups:
        by_period = grouped([tuple(labels[row] for labels in periods) for row in rows])
        distinct = [
            {(tuple(labels[rows[at]] for labels in places), people[rows[at]]) for at in own if people[rows[at]] > 0}
            for own in by_period
        ]
        sums.append(max(sum(count for _, count in own) for own in distinct) or np.nan)
    return sums
