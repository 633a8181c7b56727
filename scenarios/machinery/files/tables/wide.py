"""Tables with no one column of counts: a column for each grade or date, or a row for each case."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scenarios.machinery.files.tables.adding import Counts, divisions_of
from scenarios.machinery.files.tables.advice import Flags, Reading, one_of
from scenarios.machinery.files.tables.cells import is_date, is_withheld
from scenarios.machinery.files.tables.columns import advice_on, is_numeric, require_columns
from scenarios.machinery.files.tables.header import Column, Header, header_of, simplified
from scenarios.machinery.files.tables.labels import PLACES, Kind, grade_of, is_period, kind_of, meaning_of, outermost
from scenarios.machinery.files.tables.reader import open_table
from scenarios.machinery.files.tables.repeats import ROW_COUNT, in_time, is_running_total, picking_one
from scenarios.machinery.files.tables.sheets import require_size
from scenarios.machinery.files.tables.sources import TableSource
from scenarios.machinery.files.tables.table import Table
from scenarios.machinery.messages import InputError, counted, note, some_of

ROWS = "rows"
"""In place of a header: count the rows themselves."""
DATES = "dates"
"""In place of a header: the columns that are named by dates."""


def read_counts(
    source: TableSource, columns: Sequence[Column], reading: Reading | None, flags: Flags, count: Column, across: Kind
) -> Table:
    """With the column `count`, which `--add-up` may have to make from those for each grade or period, or from rows."""
    reading, name = reading or Reading(), count.name
    said = (f"new_{name}", f"cumulative_{name}") if across == Kind.PERIOD else ()
    given = {name if key in said else key: title for key, title in reading.columns.items()}
    made = given.pop(name) if given.get(name) in (ROWS, DATES) else None
    table = open_table(source, columns, replace(reading, columns=given), flags)
    table = replace(table, reading=replace(reading, columns={**reading.columns, **given}))
    if made and made in table.header.titles:
        return require_columns(table.locating(**{name: table.header.titles.index(made)}), columns)
    if made:
        table = replace(table, located={key: at for key, at in table.located.items() if key != name})
    if name in table or not count.required:
        return require_columns(table, columns)
    require_columns(table, [column for column in columns if column != count])
    parts = _grade_columns(table) if across == Kind.GRADE else _period_columns(table)
    if not (reading.add_up or made):
        raise InputError(f"{table.source} has no column called {name}. {_advice(table, count, parts, across)}")
    table = replace(table, reading=replace(table.reading, add_up=True))
    return _summed(table, name, parts, across) if parts and made != ROWS else rows_counted(table, name, made == ROWS)


def rows_counted(table: Table, name: str, is_certain: bool) -> Table:
    """Each row becomes a count of 1, unless something suggests that it is not one person."""
    if not is_certain and (others := _count_columns(table)):
        advice = one_of(table.flags.column(name, title) for title in [*others[:7], ROWS])
        raise InputError(f"{table.source}: say whether to add up a column, or to count the rows. {advice}")
    for position, title in table.unused.items():
        labels = set(table.texts(position))
        for label in sorted(labels if 1 < len(labels) <= 20 else ()):
            if meaning_of(label) == "not a case" and name != "students" and not is_certain:
                advice = one_of([table.flags.where(f"{title}!", label), table.flags.column(name, ROWS)])
                raise InputError(f"{table.source}: a row whose {title} is {label!r} may be no case. {advice}")
    note(f"{table.source}: each of its {counted(len(table.rows), 'row')} is counted as one of the {name}.")
    table = table.with_cells(name, np.ones(len(table.rows)))
    titles = [*table.header.titles[:-1], ROW_COUNT]
    return replace(table, header=replace(table.header, titles=titles))


def date_columns(table: Table) -> list[int]:
    dated = [position for position, title in table.unused.items() if is_date(title)]
    return dated if len(dated) > 1 else []


def with_dates_down(table: Table, dated: list[int], name: str, *, add_up: bool) -> Table:
    """A column for each date becomes a row for each, with its count in the column `name`."""
    table = replace(table, located={key: at for key, at in table.located.items() if key == "population"})
    rest = sorted(set(range(len(table.header.titles))) - set(dated))
    if len(table.rows) > 1 and not add_up:
        about = table.locating(**{f"date {at}": at for at in dated})
        divisions = divisions_of(about, [list(range(len(table.rows)))])
        places = [own for own in divisions if own.kind in PLACES] or divisions
        advice = picking_one(table, [0] * len(table.rows), places) if places else "Keep one."
        raise InputError(f"{table.source} has {len(table.rows):,} series, with a column for each date. {advice}")
    require_size(len(table.rows) * len(dated), len(table.rows) * len(dated) * len(rest), table.source)
    titles = table.header.titles
    rows = [
        (number, [*(cells[position] for position in rest), titles[at], cells[at]])
        for number, cells in table.rows
        for at in dated
    ]
    located = {key: rest.index(at) for key, at in table.located.items()} | {"date": len(rest), name: len(rest) + 1}
    header = header_of([*(titles[position] for position in rest), "date", DATES])
    return replace(table, header=header, rows=rows, located=located, passed_over={})


def _grade_columns(table: Table) -> list[int]:
    spans = {title: span for title in table.unused.values() if (span := grade_of(title.replace("_", " ")))}
    if (outer := outermost(spans)) is None or len(spans) < 2:
        return []
    return [at for at, title in table.unused.items() if title in outer or meaning_of(title) == "ungraded"]


def _period_columns(table: Table) -> list[int]:
    """Only the commonest sort, as a column for a month or a year may be the sum of those for its weeks."""
    by_sort = defaultdict(list)
    for position, title in table.unused.items():
        if is_period(title):
            by_sort[is_date(title), "week" in simplified(title), title[0].isdigit()].append(position)
    found = max(by_sort.values(), key=len, default=[])
    order = in_time([table.header.titles[position] for position in found])
    return sorted(found, key=lambda position: order[table.header.titles[position]]) if len(found) > 1 else []


def _count_columns(table: Table) -> list[str]:
    titles = []
    for position, title in table.unused.items():
        labels = [text for text in dict.fromkeys(table.texts(position)) if not is_withheld(text)][:300]
        is_place = any(word in simplified(title) for word in ("latitude", "longitude", "phone"))
        if labels and not is_place and is_numeric(table, position) and kind_of(title, labels) is None:
            titles.append(title)
    return titles


def _advice(table: Table, count: Column, parts: list[int], across: Kind) -> str:
    if parts:
        titles, others = table.header.titles, table.locating(**{f"part {at}": at for at in parts})
        hinted = [own for own in _count_columns(others) if any(hint in simplified(own) for hint in count.hints.split())]
        offers = [table.flags.add_up, *(table.flags.column(count.name, title) for title in hinted)]
        return f"It has one for each {across.value}, from {titles[parts[0]]} to {titles[parts[-1]]}. {one_of(offers)}"
    first = next(iter(table.located), None)
    if first and not _count_columns(table) and len(set(table.cells(first))) < len(table.rows):
        return f"If each row is one of the {count.name}, add {table.flags.add_up}"
    return advice_on(table, count)


def _summed(table: Table, name: str, parts: list[int], across: Kind) -> Table:
    titles = [table.header.titles[position] for position in parts]
    span = f"{titles[0]} to {titles[-1]}"
    cells = [(number, [row[position]]) for number, row in table.rows for position in parts]
    stacked = replace(table, header=header_of([f"a count for {span}"]), rows=cells, located={name: 0})
    counts = stacked.counts(name).reshape(len(table.rows), len(parts))
    table = replace(table, header=_without_titles(table, parts))
    if across == Kind.PERIOD and is_running_total(table, name, DATES, np.diff(counts).ravel()):
        return table.with_cells(name, [_last_known(row) for row in counts])
    said = f"{table.source}: added up {counted(len(parts), 'column')}: {some_of(titles, 16)}."
    said += f" Not added: {some_of(others)}." if (others := _count_columns(table)) else ""
    hidden = [number for number, (cell,) in cells if is_withheld(cell) and str(cell).strip() not in ("", "-", "†")]
    note(said + (f" Sums lack what is withheld in row {some_of(list(dict.fromkeys(hidden)))}." if hidden else ""))
    return table.with_cells(name, np.where(np.isnan(counts).all(axis=1), np.nan, np.nansum(counts, axis=1)))


def _without_titles(table: Table, positions: list[int]) -> Header:
    return replace(table.header, titles=["" if at in positions else own for at, own in enumerate(table.header.titles)])


def _last_known(row: Counts) -> float:
    return float(row[np.isfinite(row)][-1]) if np.isfinite(row).any() else np.nan
