"""Counts that look like parts and are not: running totals, snapshots, serial numbers, and a whole that is repeated."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import groupby, pairwise

import numpy as np

from scenarios.io.tables.adding import Counts, Division, Groups
from scenarios.io.tables.advice import one_of
from scenarios.io.tables.cells import as_date, is_date
from scenarios.io.tables.header import simplified, words_of
from scenarios.io.tables.labels import Kind, is_range_of_days
from scenarios.io.tables.table import Table
from scenarios.messages import InputError, note

_RUNNING_WORDS = {"cumulative", "cum", "cumul", "running", "ytd"}
_SNAPSHOT = re.compile(r"active|current|rolling|(?<!\d)(1[04]|2[18]|30)day")


def without_running_totals(
    table: Table, groups: Groups, divisions: list[Division], counts: Counts, name: str
) -> Groups:
    """Of a running total, only each group's last period counts."""
    periods = [division.labels for division in divisions if division.kind == Kind.PERIOD]
    if not periods or f"new_{name}" in table.reading.columns:
        return groups
    if _SNAPSHOT.search(simplified(title := table.title(name))):
        raise InputError(
            f"{table.source}: {title} counts the same people on several dates, so it cannot be added up. If each is "
            f"counted only once, add {table.flags.column(f'new_{name}', title)}"
        )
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
    subject = "what the dated columns hold" if title == "dates" else title
    if f"cumulative_{name}" in table.reading.columns or _RUNNING_WORDS & set(words_of(title)):
        note(f"{table.source}: {subject} is a running total, so its last value is taken, and not its sum.")
        return True
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    if rises >= 3 and falls <= rises / 20 and f"new_{name}" not in table.reading.columns:
        advice = one_of(table.flags.column(f"{kind}_{name}", title) for kind in ("cumulative", "new"))
        raise InputError(f"{table.source}: {subject} hardly ever falls, so it may be a running total. {advice}")
    return False


def in_time(periods: Sequence[str]) -> dict[str, int]:
    """The rank of each label: by date if they are dates, by number if they have one, and else as they come."""
    ranked = list(dict.fromkeys(periods))
    dated = [label for label in ranked if is_date(label)]
    if any(map(is_range_of_days, ranked)):
        dated = []
    elif not dated and all(any(map(str.isdigit, label)) for label in ranked if label):
        ranked.sort(key=lambda label: [int(word) for word in words_of(label) if word.isdigit()])
    readings = []
    for day_first in (False, True) if dated else ():
        with suppress(ValueError, OverflowError):
            readings.append({label: as_date(label, day_first=day_first).toordinal() for label in dated})
    if readings:
        # Only the order is wanted, and the wrong reading scatters a run of weeks over a year.
        day_of = min(readings, key=lambda days: max(days.values()) - min(days.values()))
        ranked.sort(key=lambda label: day_of.get(label, 0))
    return {label: rank for rank, label in enumerate(ranked)}


def is_serial(counts: Counts) -> bool:
    return len(counts) > 7 and bool((np.diff(np.sort(counts)) == 1).all())
