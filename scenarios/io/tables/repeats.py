"""From several rows for one school, date or place to one: repeats count once, and parts are added up if asked."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from des.formatting import counted, some_of
from scenarios.io.tables.adding import (
    Counts,
    Division,
    Groups,
    OverlapError,
    counted_once,
    divisions_of,
    grouped,
    is_serial,
    refuse_versions,
    with_wholes_found,
    without_restated_sums,
    without_running_totals,
)
from scenarios.io.tables.advice import one_of
from scenarios.io.tables.cells import is_number
from scenarios.io.tables.header import words_of
from scenarios.io.tables.labels import PLACES, Kind, in_time, meaning_of
from scenarios.io.tables.table import Table
from scenarios.messages import InputError, note

ROW_COUNT = "the number of rows"
_NAMING = ("school", "id", "date", "week", "class", "postal_code")
ROWS = "rows"  # In place of a header: count the rows themselves.


class Tally(NamedTuple):
    """What `--add-up` sums in one kind of table."""

    columns: tuple[str, ...]
    never_across: tuple[Kind, ...] = ()
    least: float = 0
    may_run: bool = False  # Whether a count may be a running total over the periods.
    may_be_restated: bool = False  # Whether the row for each part may carry the count of the whole.


def one_row_each(
    table: Table, keys: Sequence[Hashable], labels: Sequence[object], advice: str, tally: Tally | None = None
) -> Table:
    """Leave one row for each key, in the order in which the keys first came. `advice` is for when no flag helps."""
    if len(set(keys)) == len(keys):
        return table
    if tally:
        for name in tally.columns:
            table = table.with_cells(name, table.counts(name, least=tally.least))
    if any(copies := identical_rows(table, keys, tally)):
        keys, labels = ([item for item, copy in zip(row, copies, strict=True) if not copy] for row in (keys, labels))
        return one_row_each(without_copies(table, copies), keys, labels, advice, tally)
    divisions = divisions_of(table, groups := grouped(keys))
    barred = _barred(table, keys, divisions, tally)
    if tally and table.reading.add_up and not barred:
        parts = [division for division in divisions if division.kind not in tally.never_across]
        return _added_up(table, groups, labels, parts, tally)
    first, second = min((rows for rows in groups if len(rows) > 1), key=lambda rows: rows[1])[:2]
    rows = sorted({table.rows[first][0], table.rows[second][0]})
    raise InputError(
        f"{table.source}: {labels[first]} appears more than once, in rows {' and '.join(map(str, rows))}. "
        f"{_advice(table, keys, divisions, barred, tally, advice)}"
    )


def picking_one(table: Table, keys: Sequence[Hashable], divisions: list[Division]) -> str:
    """Offer the `--where` flags that keep one year or one county. Names are offered before codes."""

    def variety(chosen: Sequence[Division]) -> int:
        return len(set(zip(keys, *(division.labels for division in chosen), strict=True)))

    def is_worded(division: Division) -> bool:
        return division.kind == Kind.PERIOD or not all(map(is_number, set(division.labels) - {""}))

    worded = list(filter(is_worded, divisions))
    choices = [chosen for pool in (worded, divisions) for size in (1, 2) for chosen in combinations(pool[:6], size)]
    needed = variety(divisions)
    chosen = next((choice for choice in choices if variety(choice) == needed), divisions[:3])
    order = in_time(chosen[0].labels) if chosen[0].kind == Kind.PERIOD else {}
    values = set(zip(*(division.labels for division in chosen), strict=True))
    latest_first = sorted(values, key=lambda row: (-order.get(row[0], 0), row))
    titles = [division.title for division in chosen]
    offers = (table.flags.where_all(dict(zip(titles, row, strict=True))) for row in latest_first if row[0])
    return one_of(offers, f"To pick one {' and '.join(titles)}, add")


def identical_rows(table: Table, keys: Sequence[Hashable], tally: Tally | None) -> list[bool]:
    """Mark the copies of earlier rows. A log has none, as two cases or two classes may well look the same."""
    first: dict[Hashable, int] = {}
    copies = [first.setdefault(tuple(cells), row) != row for row, (_, cells) in enumerate(table.rows)]
    if tally and any(copies):
        divisions = divisions_of(table, grouped(keys))
        subjects = set(zip(keys, *(division.labels for division in divisions), strict=True))
        if np.mean(table.numbers(tally.columns[0], least=-np.inf, optional=True) == 1) > 0.8:
            return [False] * len(copies)
        if len(subjects) < len(first) and table.reading.add_up:
            rows = some_of(table.keeping(copies).row_numbers)
            note(f"{table.source}: rows repeat with other counts, so identical ones are added up too: row {rows}.")
            return [False] * len(copies)
    return copies


def without_copies(table: Table, copies: Sequence[bool]) -> Table:
    """Leave out the rows that are marked as copies, and say so."""
    name = next(column for column in (*_NAMING, *table.located) if column in table)
    return table.without(copies, "the same as an earlier row", name)


def _barred(table: Table, keys: Sequence[Hashable], divisions: list[Division], tally: Tally | None) -> list[Division]:
    """Give the divisions, such as the year, that are needed to tell rows apart and must not be added across."""
    if tally is None:
        return divisions
    barred = [division for division in divisions if division.kind in tally.never_across]
    if table.title(tally.columns[0]) == ROW_COUNT:
        # A person's own dates and address do not divide a list.
        years = (["year"], ["school", "year"])
        return [division for division in barred if division.kind == Kind.ROLE or words_of(division.title) in years]
    parts = [division.labels for division in divisions if division.kind not in (*tally.never_across, Kind.OTHER)]
    return [] if len(set(zip(keys, *parts, strict=True))) == len(keys) else barred


def _advice(
    table: Table,
    keys: Sequence[Hashable],
    divisions: list[Division],
    barred: list[Division],
    tally: Tally | None,
    otherwise: str,
) -> str:
    places = [division for division in divisions if division.kind in PLACES and "date" in table]
    if barred or places:
        periods = [division for division in barred if division.kind == Kind.PERIOD]
        return picking_one(table, keys, periods or barred or places) or otherwise
    if tally is None or not table.flags.add_up:
        return otherwise
    if known := {division.kind: division.title for division in divisions if division.kind != Kind.OTHER}:
        return f"It has a row for each {' and '.join(known.values())}. To sum them, add {table.flags.add_up}"
    few = [division for division in divisions if len(set(division.labels)) <= min(30, len(keys) / 2)]
    codes = [division.title for division in divisions if {"id", "code", "number", "no"} & set(words_of(division.title))]
    if few:
        otherwise = picking_one(table, keys, few)
    elif codes and "school" in table and "id" not in table:
        otherwise = one_of((table.flags.column("id", title) for title in codes), "If they are different schools, add")
    return f"Add {table.flags.add_up} if the rows are parts of one count. {otherwise}".strip()


def _added_up(table: Table, groups: Groups, labels: Sequence[object], divisions: list[Division], tally: Tally) -> Table:
    counts = {name: table.numbers(name, least=-np.inf, optional=True) for name in tally.columns}
    leading = counts[tally.columns[0]]
    if table.title(tally.columns[0]) == ROW_COUNT:
        return _merged(table, groups, counts, [])
    if is_serial(leading):
        title, offer = table.title(tally.columns[0]), table.flags.column(tally.columns[0], ROWS)
        raise InputError(f"{table.source}: {title} only numbers the rows. To count them, add {offer}")
    divisions = with_wholes_found(divisions, groups, leading)
    chosen, rows = [], groups[0]
    try:
        refuse_versions(divisions, groups, leading)
        for rows in groups:
            chosen.append(counted_once(rows, divisions, leading))
    except OverlapError as overlap:
        raise InputError(
            f"{table.source}: the rows of {labels[rows[0]]} cannot be added up, as {overlap.division.title} may "
            f"count someone twice. {_without_overlap(table, leading, overlap)}"
        ) from None
    if tally.may_run:
        chosen = without_running_totals(table, chosen, divisions, leading, tally.columns[0])
    if tally.may_be_restated:
        chosen = without_restated_sums(table, chosen, leading, tally.columns[0])
    used = sorted(row for rows in chosen for row in rows)
    over = []
    for division in sorted({division.kind: division for division in reversed(divisions)}.values(), key=divisions.index):
        found = list(dict.fromkeys(division.labels[row] or "blank" for row in used))
        if 1 < len(found) < len(used) or division.wholes:
            over.append(f"{division.title} ({some_of(found)})")
    said = f"{table.source}: added up {counted(len(used), 'row')}" + (f" by {'; '.join(over[:3])}." if over else ".")
    if len(used) < len(table.rows):
        said += f" The other {len(table.rows) - len(used):,} would have counted someone twice."
    blank = [row for rows in chosen if np.isfinite(leading[rows]).any() for row in rows if np.isnan(leading[row])]
    note(said + (f" Sums lack row {some_of([table.rows[row][0] for row in blank])}, with no count." if blank else ""))
    return _merged(table, chosen, counts, divisions)


def _without_overlap(table: Table, counts: Counts, overlap: OverlapError) -> str:
    title, labels = overlap.division.title, overlap.division.labels
    if overlap.odd is not None:
        return one_of([table.flags.where(f"{title}!", overlap.odd)], "To leave some out, add")
    largest_first = [labels[rows[0]] for rows in sorted(grouped(labels), key=lambda rows: -np.nansum(counts[rows]))]
    largest_first.sort(key=lambda label: meaning_of(label) in ("overlapping", "not a case"))
    offers = (table.flags.where(title, label) for label in largest_first)
    return one_of(offers, "If one of its values stands for everyone, add")


def _merged(table: Table, groups: Groups, counts: dict[str, Counts], divisions: list[Division]) -> Table:
    """Make one row of each group. A wanted column that is not summed keeps a value that the rows agree on."""
    merged = replace(table, rows=[table.rows[rows[0]] for rows in groups])
    for name in table.located.keys() - _NAMING:
        if name in counts:
            parts = (counts[name][rows] for rows in groups)
            merged = merged.with_cells(name, [np.nansum(part) if np.isfinite(part).any() else np.nan for part in parts])
        elif name == "population":
            merged = merged.with_cells(name, _populations(table, groups, divisions))
        else:
            cells, title = table.cells(name), table.title(name)
            found = [{cells[row] for row in rows} - {""} for rows in groups]
            if any(len(values) > 1 for values in found):
                note(f"{table.source}: {title} is left empty where the rows that are added up differ in it.")
            merged = merged.with_cells(name, [values.pop() if len(values) == 1 else "" for values in found])
    return merged


def _populations(table: Table, groups: Groups, divisions: list[Division]) -> list[float]:
    """Sum each group's population, with each place or age group once, however many rows repeat it."""
    people = table.counts("population")
    places = [division.labels for division in divisions if division.kind in PLACES]
    periods = [division.labels for division in divisions if division.kind == Kind.PERIOD]
    sums = []
    for rows in groups:
        by_period = defaultdict[Hashable, set[tuple[Hashable, float]]](set)
        for row in rows:
            distinct = by_period[tuple(labels[row] for labels in periods)]
            if people[row] > 0:
                distinct.add((tuple(labels[row] for labels in places), people[row]))
        sums.append(max(sum(count for _, count in distinct) for distinct in by_period.values()) or np.nan)
    return sums
