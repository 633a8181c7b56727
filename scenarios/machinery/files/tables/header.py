"""Finding a table's header among titles and notes, and the wanted columns in it."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import zip_longest

from scenarios.machinery.files.tables.cells import as_text, is_missing, is_number
from scenarios.machinery.files.tables.sheets import Cell, Sheet
from scenarios.machinery.messages import InputError, as_argument, some_of

_ROWS_SEARCHED = 50


@dataclass(frozen=True)
class Column:
    """A column that a reader wants. Its own name is always the best match."""

    name: str
    aliases: tuple[str, ...] = ()
    """Tiers of other names, best first. Each tier is a string of names with spaces between them."""
    required: bool = False
    hints: str = ""
    """Parts of a header that make it worth offering when nothing matches."""


def simplified(header: str) -> str:
    """Letters and digits alone, without case or accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", header).casefold()))


@dataclass(frozen=True)
class Header:
    titles: list[str]
    names: list[set[str]]
    """What each column answers to. Under a two-row header that may be both rows, or either."""
    rows_used: int
    """The position in the sheet at which the data begin."""

    def positions(self, name: str) -> list[int]:
        """A full title wins over a part of a two-row one."""
        if exact := [position for position, title in enumerate(self.titles) if title == name]:
            return exact
        wanted = simplified(name)
        full = [position for position, title in enumerate(self.titles) if wanted and simplified(title) == wanted]
        return full or [position for position, names in enumerate(self.names) if wanted and wanted in names]

    def matches(self, column: Column, given: Mapping[str, str], taken: Sequence[int] = ()) -> list[int]:
        if column.name in given:
            return self.positions(given[column.name])
        for tier in (simplified(column.name), *column.aliases):
            wanted = set(tier.split())
            if found := [
                position for position, names in enumerate(self.names) if names & wanted and position not in taken
            ]:
                return found
        return []

    def score(self, columns: Sequence[Column], given: Mapping[str, str]) -> tuple[int, int]:
        found = [column for column in columns if self.matches(column, given)]
        return sum(column.required for column in found), len(found)

    def find(self, title: str, flag: str, source: str) -> int:
        positions = self.positions(title)
        if len(positions) != 1:
            close = get_close_matches(title, self.titles, n=3, cutoff=0.5)
            advice = f"Did you mean {' or '.join(close)}?" if close else f"Its columns are: {some_of(self.titles, 30)}."
            problem = (
                f"has {len(positions)} columns called {title!r}. Rename one."
                if positions
                else f"has no column {title!r}. {advice}"
            )
            raise InputError(f"{flag}: {source} {problem}")
        return positions[0]


def find_header(sheet: Sheet, columns: Sequence[Column], given: Mapping[str, str]) -> Header:
    """The first row that names the most of the wanted columns; failing that, the widest."""
    rows = [cells for _, cells in sheet.rows[: _ROWS_SEARCHED + 1]]
    candidates = []
    for index, cells in enumerate(rows[:_ROWS_SEARCHED]):
        texts = [as_text(cell) for cell in cells]
        if index + 1 < len(rows) and _continues(texts, rows[index + 1]):
            candidates.append(_two_rows(texts, [as_text(cell) for cell in rows[index + 1]], index + 2))
        else:
            candidates.append(Header(texts, [_names(text) for text in texts], index + 1))
    widest = max(sum(map(bool, header.titles)) for header in candidates)
    # A title or a note can hold a column's name, but it is not as wide as the table.
    wide = [header for header in candidates if sum(map(bool, header.titles)) >= min(2, widest)]
    best = max(wide, key=lambda header: header.score(columns, given))
    return best if best.score(columns, given)[1] else next(h for h in wide if sum(map(bool, h.titles)) == widest)


def locate(
    header: Header, columns: Sequence[Column], given: Mapping[str, str], source: str, flag: str
) -> dict[str, int]:
    """The position of each wanted column that is there. Nothing is chosen between two that fit."""
    known = [column.name for column in columns]
    for name in given.keys() - set(known):
        raise InputError(f"{flag} {name}=...: there is no such column to set. Choose from: {', '.join(known)}.")
    located = {name: header.find(title, f"{flag} {name}", source) for name, title in given.items()}
    for column in columns:
        if column.name in located:
            continue
        positions = header.matches(column, {}, list(located.values()))
        if len(positions) == 1:
            located[column.name] = positions[0]
        elif positions:
            titles = [header.titles[position] for position in positions]
            if len(set(titles)) == 1:
                raise InputError(
                    f"{source} has {len(titles)} columns called {titles[0]!r}. Rename or remove all but one."
                )
            raise InputError(
                f"{source}: more than one column could be {column.name}. Add one of: {_offers(column, titles, flag)}"
            )
        elif column.required:
            free = [title for position, title in enumerate(header.titles) if title and position not in located.values()]
            likely = [title for title in free if any(hint in simplified(title) for hint in column.hints.split())]
            likely = likely or get_close_matches(column.name, free, cutoff=0.6) or free
            advice = f"If it has another name, add one of: {_offers(column, likely, flag)}" if likely else "Add one."
            raise InputError(f"{source} has no column called {column.name}. {advice}")
    return located


def _offers(column: Column, titles: list[str], flag: str) -> str:
    return some_of([f"{flag} {as_argument(f'{column.name}={title}')}" for title in titles], 8)


def _names(title: str) -> set[str]:
    """Also without a unit in brackets, or a footnote's mark."""
    return {simplified(title), simplified(re.sub(r"\s*[(\[].*[)\]]$|[¹²³]+$", "", title))} - {""}


def _continues(top: list[str], below: list[Cell]) -> bool:
    """Whether the next row is the lower half of a header: it has words only, and merged cells have left gaps."""
    pairs = [(upper, as_text(lower)) for upper, lower in zip_longest(top, below, fillvalue="")]
    words = [cell for cell in below if not is_missing(cell)]
    if (
        not words
        or sum(map(bool, top)) < 2 - (not top[0])
        or any(is_number(cell) or not isinstance(cell, str) for cell in words)
    ):
        return False
    first_filled = next(pair for pair in pairs if any(pair))
    return not first_filled[1] or any(lower and not upper for upper, lower in pairs)


def _two_rows(top: list[str], bottom: list[str], rows_used: int) -> Header:
    pairs = list(zip_longest(top, bottom, fillvalue=""))
    titles, names, spanning = [], [], ""
    for position, (upper, lower) in enumerate(pairs):
        spanning = upper or (spanning if lower else "")
        spans_several = not upper or (
            position + 1 < len(pairs) and not pairs[position + 1][0] and pairs[position + 1][1]
        )
        titles.append(f"{spanning} {lower}".strip())
        names.append(_names(titles[-1]) | _names(lower) | (set() if spans_several else _names(upper)))
    return Header(titles, names, rows_used)
