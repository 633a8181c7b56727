"""The stages that every table goes through: sheets, header, rows, `--where`, and columns.

Which column holds what is settled by the user's word first, then by the headers, then by the values.
Tables of counts then go on to `wide`, `totals` and `repeats`, which leave one row for each school, date or place.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from difflib import get_close_matches

from des.formatting import counted, some_of
from scenarios.io.tables.advice import MAIN_FLAGS, Flags, Question, naming, values_for
from scenarios.io.tables.cells import Cell, as_text, first_text, is_number, is_withheld
from scenarios.io.tables.header import Column, Header, find_header, simplified
from scenarios.io.tables.sources import Row, Sheet, Source, TableSource, loaded, require_size
from scenarios.io.tables.table import Table
from scenarios.messages import InputError, note
from scenarios.options import Reading

_FOOTNOTE = re.compile(
    r"((data )?sources?|notes?|data as of|generated|exported|last updated|printed)\b[^,;]{0,20}:|©", re.IGNORECASE
)
HeaderFinder = Callable[[Sheet, Header, Sequence[Column]], Header | None]
_ROWS_WEIGHED = 2000
ROWS, DATES = "rows", "dates"  # In place of a header: the number of rows, and the columns that are named by dates.
_MEANS_ENROLMENT = re.compile("enrol|onroll|membership|effectif")
_NOT_A_COUNT = re.compile(r"%|(?<![a-z])(per ?cent|pct|per 100|change|ratio|rate)(?![a-z])", re.IGNORECASE)
_WORDED = re.compile(r"[^\W\d]{4}|[^\W\d].* |^\D+$")
Ranks = dict[int, int]


def read_table(
    source: TableSource | Source, columns: Sequence[Column], reading: Reading | None = None, flags: Flags = MAIN_FLAGS
) -> Table:
    """Read a table, and refuse one that lacks a required column."""
    return require_columns(open_table(source, columns, reading, flags), columns)


def open_table(
    source: TableSource | Source,
    columns: Sequence[Column],
    reading: Reading | None = None,
    flags: Flags = MAIN_FLAGS,
    *,
    plain_list: HeaderFinder | None = None,
) -> Table:
    """Read a table that may still lack a required column. `plain_list` is for files with spaces, or no header."""
    reading = reading or Reading()
    name, sheets = loaded(source, at_spaces=plain_list is not None)
    sheet, header = _choose_sheet(sheets, columns, reading, name)
    if len(sheets) > 1:
        name = f"{name} (sheet {sheet.name})"
    if plain_list:
        header = plain_list(sheet, header, columns) or header
    rows = _data_rows(sheet, header, name)
    table = Table(name, header, rows, sheet.delimiter, reading, before_where=rows)
    for title in reading.where:
        table = _matching(table, title, flags.name("where"))
    if hidden := [number for number in table.row_numbers if number in sheet.hidden_rows]:
        note(f"{name}: row {some_of(hidden)} is hidden, and is read like the others. Delete any that should not count.")
    table = locate(table, columns, flags)
    if not table.rows:
        require_columns(table, columns)
        raise InputError(f"{name} has a header but no rows.")
    return table


def _choose_sheet(
    sheets: list[Sheet], columns: Sequence[Column], reading: Reading, source: str
) -> tuple[Sheet, Header]:
    if reading.sheet is not None:
        names = [sheet.name for sheet in sheets if sheet.name]
        matching = [name for name in names if name.strip().casefold() == reading.sheet.strip().casefold()]
        if not matching:
            advice = f"It has: {some_of(names, 20)}." if names else "It is not a workbook."
            raise InputError(f"{source} has no sheet {reading.sheet!r}. {advice}")
        sheets = [sheet for sheet in sheets if sheet.name in matching]
    sheets = [sheet for sheet in sheets if sheet.rows and (reading.sheet or not sheet.hidden)]
    if not sheets:
        raise InputError(f"{source} is empty.")
    given = reading.columns
    found = [(sheet, find_header(sheet, columns, given)) for sheet in sheets]
    scores = [(header.score(columns, given)[0], len(sheet.rows) > header.rows_used) for sheet, header in found]
    best = [pair for pair, score in zip(found, scores, strict=True) if score == max(scores)]
    if len(best) > 1:
        problem, offers = "more than one sheet could hold the table.", [Reading(sheet=sheet.name) for sheet, _ in best]
        raise InputError(Question(f"{source}: {problem}", offers, otherwise="Save it in a file of its own."))
    return best[0]


def _data_rows(sheet: Sheet, header: Header, source: str) -> list[Row]:
    """Give the rows at the header's full width, without footnotes, comments and repeats of the header."""
    rows, width = sheet.rows[header.rows_used :], len(header.titles)
    require_size(len(rows), len(rows) * width, source)
    filled_width = max((position for position, title in enumerate(header.titles) if title), default=0) + 1
    footnotes = []
    while rows and header.rows_used and _is_footnote(rows[-1][1], filled_width):
        footnotes.append(rows.pop())
    header_cells, kept = sheet.rows[header.rows_used - 1][1] if header.rows_used else None, []
    for row in rows:
        number, cells = row
        if cells == header_cells:
            continue
        if isinstance(cells[0], str) and cells[0].startswith("#") and not any(map(is_number, cells[1:])):
            continue
        if sheet.delimiter and len(cells) > width and any(map(as_text, cells[width:])):
            raise InputError(
                f"{source}, row {number}: there are {len(cells)} cells under a header of {width}. "
                f"Put quotation marks around any value that holds {sheet.delimiter!r}."
            )
        kept.append(row if len(cells) >= width else (number, cells + [""] * (width - len(cells))))
    if footnotes:
        shown = [f"row {number} ({first_text(cells)[:40]})" for number, cells in sorted(footnotes)]
        note(f"{source}: left out {counted(len(shown), 'row')} (notes, or nothing but a name): {some_of(shown)}.")
    return kept


def _is_footnote(cells: list[Cell], width: int) -> bool:
    filled = [cell for cell in cells if as_text(cell)]
    if not filled:
        return True
    first = filled[0]
    if not isinstance(first, str) or is_number(first) or re.fullmatch(r"[\d/. -]+", first):
        return False
    is_prose = first.lstrip().startswith(("*", "†", "‡", "\u2013 ", "(")) and not any(map(is_number, filled))
    return (len(filled) == 1 < width) or is_prose or bool(_FOOTNOTE.match(first.strip()))


def _matching(table: Table, title: str, flag: str) -> Table:
    position = table.header.find(title.removesuffix("!"), flag, table.source)
    texts, wanted = table.texts(position), {as_text(it).casefold(): it for it in values_for(table.reading, title)}
    for absent in sorted(wanted.keys() - map(str.casefold, texts)):
        problem = f"no row of {table.source} has {table.header.titles[position]} of {wanted[absent]!r}"
        raise InputError(f"{flag}: {problem}. Its values are: {some_of(sorted(set(texts) - {''}), 12)}.")
    return table.keeping([(text.casefold() in wanted) != title.endswith("!") for text in texts])


def locate(table: Table, columns: Sequence[Column], flags: Flags = MAIN_FLAGS) -> Table:
    """Find the position of each wanted column that is there. Nothing is chosen between two that fit equally."""
    given, known, flag = table.reading.columns, [column.name for column in columns], flags.name("column")
    for name in sorted(given.keys() - set(known)):
        raise InputError(f"{flag} {name}=...: there is no such column to set. Choose from: {', '.join(known)}.")
    made = {
        it.name for it in columns if it.may_be_made and given.get(it.name) in {ROWS, DATES} - {*table.header.titles}
    }
    located = {
        name: table.header.find(given[name], f"{flag} {name}", table.source) for name in given if name not in made
    }
    passed_over = {}
    sample = replace(table.sample(_ROWS_WEIGHED), located=located)
    for column in columns:
        ranks = {at: rank for at, rank in table.header.tiers(column).items() if at not in located.values()}
        weigh = _weighed_as_names if column.holds == "names" else _weighed_as_enrolment
        if column.name not in given and (weighed := weigh(sample, ranks) if column.holds and ranks else ranks):
            located[column.name] = _best(sample, column, weighed)
            passed_over[column.name] = [at for at in ranks if at != located[column.name]]
    return replace(table, located=located, passed_over=passed_over)


def require_columns(table: Table, columns: Sequence[Column]) -> Table:
    """Refuse a table that lacks a required column."""
    for column in columns:
        if column.required and column.name not in table:
            raise InputError(ask_for(table, column))
    return table


def ask_for(table: Table, column: Column, offers: Sequence[Reading] = (), lead: str = "") -> Question:
    """Ask for a column that is missing. By default, the offers are the titles that it may have."""
    titles = list(table.unused.values())
    likely = hinted_titles(table, column) or get_close_matches(column.name, titles, cutoff=0.6) or titles
    otherwise = "Add or rename one." + f" It has: {some_of(titles, 12)}." * bool(titles)
    problem = f"{table.source} has no column called {column.name}."
    return Question(problem, offers or naming(column.name, likely), lead or "If it has another name, add", otherwise)


def hinted_titles(table: Table, column: Column) -> list[str]:
    """List the unused titles that hold one of a column's hints, in the order of those."""
    titles = table.unused.values()
    return list(dict.fromkeys(title for hint in column.hints.split() for title in titles if hint in simplified(title)))


def is_numeric(table: Table, position: int) -> bool:
    """Tell whether most of a column's distinct values are numbers."""
    cells = [cell for cell in set(table.cells(position)[:_ROWS_WEIGHED]) if not is_withheld(cell)]
    return sum(map(is_number, cells)) > len(cells) / 2


def _weighed_as_names(table: Table, ranks: Ranks) -> Ranks:
    """Rank columns of names: words beat codes, and `School Name` beats a `School` that only gives each one's kind."""
    distinct = {at: set(table.texts(at)) - {""} for at in ranks}
    of_schools = {at: rank for at, rank in ranks.items() if "district" not in simplified(table.header.titles[at])}
    if not of_schools:
        size = max(map(len, distinct.values()))
        named = [at for at, title in table.unused.items() if "name" in simplified(title)]
        finer = [at for at in named if len(set(table.texts(at))) > size]
        return dict.fromkeys([*finer, *ranks], 0) if finer else ranks
    in_words = {at: sum(bool(_WORDED.search(text)) for text in distinct[at]) for at in of_schools}
    worded = {at: rank for at, rank in of_schools.items() if in_words[at] > len(distinct[at]) / 2}
    most = max((len(distinct[at]) for at, rank in worded.items() if rank < 4), default=0)
    return {at: rank for at, rank in worded.items() if len(distinct[at]) > most / 2} or ranks


def _weighed_as_enrolment(table: Table, ranks: Ranks) -> Ranks:
    """Rank enrolment columns. `Students` may count the ill: by a far larger one it gives way, or the user is asked."""
    titles = table.header.titles
    ranks = {at: rank for at, rank in ranks.items() if not _NOT_A_COUNT.search(titles[at])}
    ranks = {at: rank for at, rank in ranks.items() if is_numeric(table, at)} or ranks
    first = min(ranks, key=ranks.__getitem__, default=None)
    if first is None or _MEANS_ENROLMENT.search(simplified(titles[first])):
        return ranks
    firm = [at for at, title in table.unused.items() if _MEANS_ENROLMENT.search(simplified(title))]
    size = table.rough_counts(first).sum()
    # A figure that many schools share is their district's.
    larger = [
        at
        for at in dict.fromkeys([*ranks, *firm])
        if table.rough_counts(at).sum() > (2 if at in ranks else 4) * size
        and not _NOT_A_COUNT.search(titles[at])
        and "district" not in simplified(titles[at])
        and (at in ranks or len(set(table.texts(at))) >= len(set(table.texts(first))) / 2)
    ]
    surer = {at: ranks[at] for at in larger if at in ranks and at in firm}
    return surer or (dict.fromkeys([*larger, first], 0) if larger else ranks)


def _best(table: Table, column: Column, ranks: Ranks) -> int:
    best = [at for at, rank in ranks.items() if rank == min(ranks.values())]
    titles = [table.header.titles[at] for at in best]
    if len(set(titles)) == 1 < len(titles):
        raise InputError(f"{table.source} has {len(titles)} columns called {titles[0]!r}. Rename all but one.")
    if len(best) > 1 and (column.holds is None or len({tuple(table.texts(at)) for at in best}) > 1):
        problem = f"{table.source}: more than one column could be {column.name}: {some_of(titles)}."
        raise InputError(Question(problem, naming(column.name, titles), otherwise="Rename all but one."))
    return best[0]
