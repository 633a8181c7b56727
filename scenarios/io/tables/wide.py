"""Tables with no one column of counts: a column for each grade or date, or a row for each case."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from des.formatting import counted, some_of
from scenarios.io.tables.adding import Counts, divisions_of, is_running_total, is_serial
from scenarios.io.tables.advice import Flags, one_of
from scenarios.io.tables.cells import is_date, is_withheld
from scenarios.io.tables.header import Column, header_of, simplified
from scenarios.io.tables.labels import PLACES, Kind, grade_columns, kind_of, meaning_of, period_columns
from scenarios.io.tables.reader import advice_on, is_numeric, open_table, require_columns
from scenarios.io.tables.repeats import ROW_COUNT, ROWS, picking_one
from scenarios.io.tables.sources import TableSource, require_size
from scenarios.io.tables.table import Table
from scenarios.messages import InputError, note
from scenarios.options import Reading

DATES = "dates"  # In place of a header: the columns that are named by dates.


def read_counts(
    source: TableSource, columns: Sequence[Column], reading: Reading | None, flags: Flags, count: Column, across: Kind
) -> Table:
    """Read a table with the column `count`, which `--add-up` may make from columns by grade or period, or from rows."""
    reading, name = reading or Reading(), count.name
    said = (f"new_{name}", f"cumulative_{name}") if across == Kind.PERIOD else ()
    given = {name if key in said else key: title for key, title in reading.columns.items()}
    made = given.pop(name) if given.get(name) in (ROWS, DATES) else None
    table = open_table(source, columns, replace(reading, columns=given), flags)
    table = _with_names_filled_down(replace(table, reading=replace(reading, columns={**reading.columns, **given})))
    if made and made in table.header.titles:
        return require_columns(table.locating(**{name: table.header.titles.index(made)}), columns)
    if made:
        table = table.ignoring(name)
    if name in table or not count.required:
        return require_columns(table, columns)
    require_columns(table, [column for column in columns if column != count])
    parts = grade_columns(table.unused) if across == Kind.GRADE else period_columns(table.unused)
    if not (reading.add_up or made):
        raise InputError(f"{table.source} has no column called {name}. {_advice(table, count, parts, across)}")
    table = replace(table, reading=replace(table.reading, add_up=True))
    return _summed(table, name, parts, across) if parts and made != ROWS else rows_counted(table, name, made == ROWS)


def rows_counted(table: Table, name: str, is_certain: bool) -> Table:
    """Make each row a count of 1, unless something suggests that it is not one person."""
    if not is_certain and (others := count_columns(table)):
        advice = one_of(table.flags.column(name, title) for title in [*others[:7], ROWS])
        raise InputError(f"{table.source}: say whether to add up a column, or to count the rows. {advice}")
    for position, title in table.unused.items():
        labels = set(table.texts(position))
        for label in sorted(labels if 1 < len(labels) <= 20 else ()):
            if meaning_of(label) == "not a case" and name != "students" and not is_certain:
                advice = one_of([table.flags.where(f"{title}!", label), table.flags.column(name, ROWS)])
                raise InputError(f"{table.source}: a row whose {title} is {label!r} may be no case. {advice}")
    note(f"{table.source}: each of its {counted(len(table.rows), 'row')} is counted as one person.")
    table = table.with_cells(name, np.ones(len(table.rows)))
    titles = [*table.header.titles[:-1], ROW_COUNT]
    return replace(table, header=replace(table.header, titles=titles))


def date_columns(table: Table) -> list[int]:
    """Find the columns that are named by dates, if there are several."""
    dated = [position for position, title in table.unused.items() if is_date(title)]
    return dated if len(dated) > 1 else []


def with_dates_down(table: Table, dated: list[int], name: str, *, add_up: bool) -> Table:
    """Turn a column for each date into a row for each, with its count in the column `name`."""
    table = replace(table, located={key: at for key, at in table.located.items() if key == "population"})
    rest = sorted(set(range(len(table.header.titles))) - set(dated))
    if len(table.rows) > 1 and not add_up:
        about = table.locating(**{f"date {at}": at for at in dated})
        divisions = divisions_of(about, [list(range(len(table.rows)))])
        places = [division for division in divisions if division.kind in PLACES] or divisions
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


def _with_names_filled_down(table: Table) -> Table:
    """Fill names down, as a pivot table or merged cells name a school only by its first grade, week or postal code."""
    keys = [name for name in ("school", "id") if name in table]
    names = list(zip(*map(table.cells, keys), strict=True))
    named = [cells for cells in names if any(cells)]
    if len(named) == len(names) or len(set(named)) < len(named):
        return table
    divisions = divisions_of(table, [list(range(len(names)))])
    kinds = (Kind.GRADE, Kind.PERIOD, Kind.ROLE, Kind.SUBGROUP)
    parts = [division.labels for division in divisions if division.kind in kinds]
    parts += [table.texts("postal_code")] if "postal_code" in table else []
    above = list(range(len(names)))
    for row in range(1, len(above)):
        if not any(names[row]) and any(labels[row] not in ("", labels[row - 1]) for labels in parts):
            above[row] = above[row - 1]
    if above != list(range(len(above))):
        note(f"{table.source}: a row with no school is taken to be for the school above it.")
    for at, name in enumerate(keys):
        table = table.with_cells(name, [names[row][at] for row in above])
    return table


def count_columns(table: Table) -> list[str]:
    """List the unused columns that could be counts."""
    titles = []
    for position, title in table.unused.items():
        labels = [text for text in dict.fromkeys(table.texts(position)) if not is_withheld(text)][:300]
        is_place = any(word in simplified(title) for word in ("latitude", "longitude", "phone"))
        is_index = all(map(str.isdecimal, labels)) and is_serial(np.array(labels, dtype=float))
        if labels and not (is_place or is_index) and is_numeric(table, position) and kind_of(title, labels) is None:
            titles.append(title)
    return titles


def _advice(table: Table, count: Column, parts: list[int], across: Kind) -> str:
    if parts:
        titles, others = table.header.titles, table.locating(**{f"part {at}": at for at in parts})
        hints = count.hints.split()
        hinted = [title for title in count_columns(others) if any(hint in simplified(title) for hint in hints)]
        offers = [table.flags.add_up, *(table.flags.column(count.name, title) for title in hinted)]
        return f"It has one for each {across.value}, from {titles[parts[0]]} to {titles[parts[-1]]}. {one_of(offers)}"
    first = next(iter(table.located), None)
    if first and not count_columns(table) and len(set(table.cells(first))) < len(table.rows):
        return f"If each row is one person, add {table.flags.add_up}"
    return advice_on(table, count)


def _summed(table: Table, name: str, parts: list[int], across: Kind) -> Table:
    titles = [table.header.titles[position] for position in parts]
    span = f"{titles[0]} to {titles[-1]}"
    cells = [(number, [row[position]]) for number, row in table.rows for position in parts]
    stacked = replace(table, header=header_of([f"a count for {span}"]), rows=cells, located={name: 0})
    counts = stacked.counts(name).reshape(len(table.rows), len(parts))
    left = ["" if at in parts else title for at, title in enumerate(table.header.titles)]
    table = replace(table, header=replace(table.header, titles=left), added_up=dict(zip(parts, titles, strict=True)))
    if across == Kind.PERIOD and is_running_total(table, name, DATES, np.diff(counts).ravel()):
        return table.with_cells(name, [_last_known(row) for row in counts])
    said = f"{table.source}: added up {counted(len(parts), 'column')}: {some_of(titles, 16)}."
    said += f" Not added: {some_of(others)}." if (others := count_columns(table)) else ""
    hidden = [number for number, (cell,) in cells if is_withheld(cell) and str(cell).strip() not in ("", "-", "†")]
    note(said + (f" Sums lack what is withheld in row {some_of(list(dict.fromkeys(hidden)))}." if hidden else ""))
    return table.with_cells(name, np.where(np.isnan(counts).all(axis=1), np.nan, np.nansum(counts, axis=1)))


def _last_known(row: Counts) -> float:
    return float(row[np.isfinite(row)][-1]) if np.isfinite(row).any() else np.nan
