"""From several rows for one school, date or place to one: repeats count once, and parts are added up if asked."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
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
from scenarios.io.tables.advice import ADD_UP, Question, keeping, naming
from scenarios.io.tables.cells import is_number
from scenarios.io.tables.header import words_of
from scenarios.io.tables.labels import PLACES, Kind, in_time, is_code, is_remark, meaning_of
from scenarios.io.tables.reader import ROWS
from scenarios.io.tables.table import Table
from scenarios.messages import InputError, note
from scenarios.options import Reading

ROW_COUNT, A_COPY = "the number of rows", "the same as an earlier row"
_NAMING = ("school", "id", "date", "week", "class", "postal_code")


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
        name = next(column for column in (*_NAMING, *table.located) if column in table)
        return one_row_each(table.without(copies, A_COPY, name), keys, labels, advice, tally)
    divisions = divisions_of(table, groups := grouped(keys))
    barred = _barred(table, keys, divisions, tally)
    if tally and table.reading.add_up and not barred:
        parts = [division for division in divisions if division.kind not in tally.never_across]
        return _added_up(table, groups, labels, parts, tally)
    first, second = min((rows for rows in groups if len(rows) > 1), key=lambda rows: rows[1])[:2]
    rows = sorted({table.rows[first][0], table.rows[second][0]})
    problem = f"{table.source}: {labels[first]} appears more than once, in rows {' and '.join(map(str, rows))}."
    places = [it for it in divisions if "date" in table and (it.kind in PLACES or "school" in words_of(it.title))]
    if known := {
        it.kind: it.title for it in reversed(barred or places or divisions) if places or it.kind != Kind.OTHER
    }:
        problem += f" It has a row for each {' and '.join(reversed(known.values()))}."
    if picks := barred or places:
        offers = picking_one([division for division in barred if division.kind == Kind.PERIOD] or picks)
    else:
        unknown = [] if known else divisions
        codes = [it.title for it in unknown if "school" in table and "id" not in table and is_code(it.title)]
        few = [it for it in unknown if len(set(it.labels)) <= min(30, len(keys) / 2) and not is_remark(it.title)]
        offers = [ADD_UP] * bool(tally) + naming("id", codes) + picking_one(few)
    raise InputError(Question(problem, offers, otherwise=advice))


def picking_one(divisions: list[Division]) -> list[Reading]:
    """Offer to keep one year or one county: by the finest division that is in words, and the latest first."""
    worded = [it for it in divisions if it.kind == Kind.PERIOD or not all(map(is_number, set(it.labels) - {""}))]
    if not (chosen := max(worded or divisions, key=lambda division: len(set(division.labels)), default=None)):
        return []
    labels = reversed(in_time(chosen.labels)) if chosen.kind == Kind.PERIOD else sorted(chosen.labels)
    return keeping(chosen.title, labels)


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


def _added_up(table: Table, groups: Groups, labels: Sequence[object], divisions: list[Division], tally: Tally) -> Table:
    counts = {name: table.numbers(name, least=-np.inf, optional=True) for name in tally.columns}
    leading = counts[tally.columns[0]]
    if table.title(tally.columns[0]) == ROW_COUNT:
        return _merged(table, groups, counts, [])
    if is_serial(leading):
        problem = f"{table.source}: {table.title(tally.columns[0])} only numbers the rows."
        raise InputError(Question(problem, naming(tally.columns[0], [ROWS]), "To count them, add"))
    divisions = with_wholes_found(divisions, groups, leading)
    chosen, rows = [], groups[0]
    try:
        refuse_versions(divisions, groups, leading)
        for rows in groups:
            chosen.append(counted_once(rows, divisions, leading))
    except OverlapError as overlap:
        raise InputError(_without_overlap(f"{table.source}: the rows of {labels[rows[0]]}", overlap)) from None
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


def _without_overlap(subject: str, overlap: OverlapError) -> Question:
    title, labels = overlap.division.title, overlap.division.labels
    problem = f"{subject} cannot be added up, as {title} may count someone twice."
    if overlap.odd is not None:
        return Question(problem, keeping(f"{title}!", [overlap.odd]), "To leave some out, add")
    plain = [label for label in dict.fromkeys(labels) if meaning_of(label) not in ("overlapping", "not a case")]
    return Question(problem, keeping(title, plain or labels), "If one of its values stands for everyone, add")


def _merged(table: Table, groups: Groups, counts: dict[str, Counts], divisions: list[Division]) -> Table:
    """Make one row of each group. A wanted column that is not summed keeps a value that the rows agree on."""
    merged = replace(table, rows=[table.rows[rows[0]] for rows in groups])
    for name in table.located.keys() - _NAMING:
        if name in counts:
            parts = (counts[name][rows] for rows in groups)
            merged = merged.with_cells(name, [np.nansum(part) if np.isfinite(part).any() else np.nan for part in parts])
        elif name == "population":
            people = table.counts(name)
            merged = merged.with_cells(name, [_population(people, rows, divisions) for rows in groups])
        else:
            cells, title = table.cells(name), table.title(name)
            found = [{cells[row] for row in rows} - {""} for rows in groups]
            if any(len(values) > 1 for values in found):
                note(f"{table.source}: {title} is left empty where the rows that are added up differ in it.")
            merged = merged.with_cells(name, [values.pop() if len(values) == 1 else "" for values in found])
    return merged


def _population(people: Counts, rows: list[int], divisions: list[Division]) -> float:
    """Sum a group's population, with each place once, however many rows or periods repeat it."""
    places, periods = ([it.labels for it in divisions if it.kind in kinds] for kinds in (PLACES, [Kind.PERIOD]))
    by_period = defaultdict[Hashable, set[tuple[float, Hashable]]](set)
    for row in (row for row in rows if people[row] > 0):
        by_period[tuple(it[row] for it in periods)].add((people[row], tuple(it[row] for it in places)))
    return max((sum(count for count, _ in distinct) for distinct in by_period.values()), default=np.nan)
