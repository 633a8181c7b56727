"""Tables with no one column of counts: a column for each grade or date, or a row for each case."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from des.formatting import counted, some_of
from scenarios.io.tables.adding import divisions_of, is_running_total, is_serial
from scenarios.io.tables.advice import ADD_UP, Flags, Question, keeping, naming
from scenarios.io.tables.cells import is_date, is_withheld
from scenarios.io.tables.header import Column, header_of, simplified
from scenarios.io.tables.labels import PLACES, Kind, grade_columns, is_remark, kind_of, meaning_of, period_columns
from scenarios.io.tables.reader import DATES, ROWS, ask_for, hinted_titles, is_numeric, open_table, require_columns
from scenarios.io.tables.repeats import ROW_COUNT, picking_one
from scenarios.io.tables.sources import Source, require_size
from scenarios.io.tables.table import Table
from scenarios.messages import InputError, note
from scenarios.options import Reading


def read_counts(
    source: Source, columns: Sequence[Column], reading: Reading, flags: Flags, count: Column, across: Kind | None
) -> Table:
    """Read a table with the column `count`, which `--add-up` may make from columns by grade or period, or from rows."""
    name = count.name
    said = (f"new_{name}", f"cumulative_{name}") if across == Kind.PERIOD else ()
    given = {name if key in said else key: title for key, title in reading.columns.items()}
    columns = [replace(column, may_be_made=column == count) for column in columns]
    table = open_table(source, columns, replace(reading, columns=given), flags)
    table = _with_names_filled_down(replace(table, reading=replace(reading, columns={**reading.columns, **given})))
    if name in table or not count.required:
        return require_columns(table, columns)
    require_columns(table, [column for column in columns if column.name != name])
    parts = {Kind.GRADE: grade_columns, Kind.PERIOD: period_columns}[across](table.unused) if across else []
    if not (reading.add_up or name in given):
        raise InputError(ask_for_count(table, count, parts))
    table = replace(table, reading=replace(table.reading, add_up=True))
    return _summed(table, name, parts, across) if parts and given.get(name) != ROWS else rows_counted(table, count)


def rows_counted(table: Table, count: Column) -> Table:
    """Make each row a count of 1, if the user says so or nothing suggests that it is not one person."""
    is_certain = ROWS in table.reading.columns.values()
    if not is_certain and count_columns(table):
        raise InputError(ask_for_count(table, count))
    for position, title in table.unused.items() if count.name != "students" and not is_certain else ():
        labels = set(table.texts(position))
        odd = [it for it in sorted(labels) if 1 < len(labels) <= 20 and meaning_of(it) == "not a case"]
        if odd and not is_remark(title):
            offers = keeping(f"{title}!", odd[:1]) + naming(count.name, [ROWS])
            raise InputError(Question(f"{table.source}: a row whose {title} is {odd[0]!r} may be no case.", offers))
    note(f"{table.source}: each of its {counted(len(table.rows), 'row')} is counted as one person.")
    table = table.with_cells(count.name, np.ones(len(table.rows)))
    return replace(table, header=replace(table.header, titles=[*table.header.titles[:-1], ROW_COUNT]))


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
        problem = f"{table.source} has {len(table.rows):,} series, with a column for each date."
        raise InputError(Question(problem, picking_one(places), otherwise="Keep one."))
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


def ask_for_count(table: Table, count: Column, parts: Sequence[int] = ()) -> Question:
    """Ask for a missing column of counts, which may have another name, be in `parts`, or be the number of rows."""
    numeric = count_columns(table.locating(**{f"part {at}": at for at in parts}))
    hinted = hinted_titles(table, count)
    named = [title for title in hinted if title in numeric]
    if parts:
        span = " to ".join(table.header.titles[at] for at in (parts[0], parts[-1]))
        return ask_for(table, count, [ADD_UP, *naming(count.name, named)], f"It has columns from {span}. Add")
    if all(len(set(table.cells(name))) == len(table.rows) for name in table.located):
        return ask_for(table, count, naming(count.name, named or numeric))
    # A column such as `Case` or `Student name` that is unique shows that each row is a person.
    labels = [table.texts(at) for at, title in table.unused.items() if title in hinted and title not in numeric]
    if not numeric or any(len(set(texts)) == len(texts) for texts in labels):
        return ask_for(
            table, count, naming(count.name, [ROWS]) if numeric else [ADD_UP], "If each row is one person, add"
        )
    offers = naming(count.name, [*(named or numeric)[:7], ROWS])
    return ask_for(table, count, offers, "To add up a column, or to count the rows, add")


def _summed(table: Table, name: str, parts: list[int], across: Kind | None) -> Table:
    titles = [table.header.titles[position] for position in parts]
    span = f"{titles[0]} to {titles[-1]}"
    cells = [(number, [row[position]]) for number, row in table.rows for position in parts]
    stacked = replace(table, header=header_of([f"a count for {span}"]), rows=cells, located={name: 0})
    counts = stacked.counts(name).reshape(len(table.rows), len(parts))
    left = ["" if at in parts else title for at, title in enumerate(table.header.titles)]
    table = replace(table, header=replace(table.header, titles=left), added_up=dict(zip(parts, titles, strict=True)))
    if across == Kind.PERIOD and is_running_total(table, name, DATES, np.diff(counts).ravel()):
        return table.with_cells(name, [np.append(np.nan, row[np.isfinite(row)])[-1] for row in counts])
    others, is_given = count_columns(table), np.isfinite(counts).all(axis=1)
    for position in map(left.index, others if is_given.any() and not is_given.all() else ()):
        excess = table.rough_counts(position) - np.nansum(counts, axis=1)
        if excess.min() >= 0 and not excess[is_given].any():
            note(f"{table.source}: {left[position]} is the sum of {span}, and is taken, as some of those are missing.")
            return table.locating(**{name: position})
    said = f"{table.source}: added up {counted(len(parts), 'column')}: {some_of(titles, 16)}."
    said += f" Not added: {some_of(others)}." if others else ""
    hidden = [number for number, (cell,) in cells if is_withheld(cell) and str(cell).strip() not in ("", "-", "†")]
    note(said + (f" Sums lack what is withheld in row {some_of(list(dict.fromkeys(hidden)))}." if hidden else ""))
    return table.with_cells(name, np.where(np.isnan(counts).all(axis=1), np.nan, np.nansum(counts, axis=1)))
