"""Finding a table's header among titles and notes, and what each of its columns answers to."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import pairwise, zip_longest
from typing import Literal

from des.formatting import some_of
from scenarios.io.tables.cells import Cell, as_text, is_missing, is_number
from scenarios.io.tables.sources import Sheet
from scenarios.messages import InputError

_ROWS_SEARCHED = 50
_YEARS = re.compile(r"(?<![a-z\d])([sf]y ?)?(19|20)\d\d([-/_\u2013](20)?\d\d)?(?!\d)", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """A column that a reader wants. Its own name is always the best match."""

    name: str
    aliases: tuple[str, ...] = ()
    """Tiers of other names, best first. Each tier is a string of names with spaces between them."""
    required: bool = False
    hints: str = ""  # Parts of a header that make it worth offering when nothing matches.
    holds: Literal["names", "enrolment"] | None = None  # What its values are weighed as, when several headers fit.
    may_be_made: bool = False  # Whether the user may have it made from the rows, or from columns by date.


def simplified(header: str) -> str:
    """Keep letters and digits alone, without case or accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", header).casefold()))


def words_of(header: str) -> list[str]:
    """Split a header into words: `GradeLevel_2` is grade, level and 2."""
    plain = "".join(part for part in unicodedata.normalize("NFKD", header) if not unicodedata.combining(part))
    return [word.casefold() for word in re.findall(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*|\d+|[%#]", plain)]


@dataclass(frozen=True)
class Header:
    """The titles of a table's columns."""

    titles: list[str]
    names: list[set[str]]  # What each column answers to. Under a two-row header that may be both rows, or either.
    rows_used: int  # The position in the sheet at which the data begin.

    def positions(self, name: str) -> list[int]:
        """Find the columns with this name. A full title wins over a part of a two-row one."""
        if exact := [position for position, title in enumerate(self.titles) if title == name]:
            return exact
        wanted = _spelt_out(name)
        full = [position for position, title in enumerate(self.titles) if wanted and _spelt_out(title) == wanted]
        return full or [position for position, names in enumerate(self.names) if wanted and wanted in names]

    def tiers(self, column: Column) -> dict[int, int]:
        """Rank the columns that fit by name. A whole title ranks above one with a year or a unit."""
        ranks: dict[int, int] = {}
        for rank, tier in enumerate((simplified(column.name), *column.aliases)):
            wanted = set(tier.split())
            for position, names in enumerate(self.names):
                if names & wanted:
                    ranks.setdefault(position, 2 * rank + (_spelt_out(self.titles[position]) not in wanted))
        return ranks

    def score(self, columns: Sequence[Column], given: Mapping[str, str]) -> tuple[int, int]:
        def is_there(column: Column) -> bool:
            return bool(self.positions(given[column.name]) if column.name in given else self.tiers(column))

        found = list(filter(is_there, columns))
        return sum(column.required for column in found), len(found)

    def find(self, title: str, flag: str, source: str) -> int:
        positions = self.positions(title)
        if len(positions) > 1:
            raise InputError(f"{flag}: {source} has {len(positions)} columns called {title!r}. Rename one.")
        if not positions:
            close = get_close_matches(title, self.titles, n=3, cutoff=0.5)
            advice = f"Did you mean {' or '.join(close)}?" if close else f"Its columns are: {some_of(self.titles, 30)}."
            raise InputError(f"{flag}: {source} has no column {title!r}. {advice}")
        return positions[0]


def find_header(sheet: Sheet, columns: Sequence[Column], given: Mapping[str, str]) -> Header:
    """Find the first row that names the most of the wanted columns; failing that, the widest."""
    rows = [cells for _, cells in sheet.rows[: _ROWS_SEARCHED + 1]]
    candidates = []
    for index, cells in enumerate(rows[:_ROWS_SEARCHED]):
        texts = [as_text(cell) for cell in cells]
        if index + 1 < len(rows) and _continues(texts, rows[index + 1]):
            candidates.append(_two_rows(texts, [as_text(cell) for cell in rows[index + 1]], index + 2))
        else:
            candidates.append(header_of(texts, index + 1))
    widest = max(sum(map(bool, header.titles)) for header in candidates)
    # A title or a note can hold a column's name, but it is not as wide as the table.
    wide = [header for header in candidates if sum(map(bool, header.titles)) >= min(2, widest)]
    best = max(wide, key=lambda header: header.score(columns, given))
    return best if best.score(columns, given)[1] else next(h for h in wide if sum(map(bool, h.titles)) == widest)


def header_of(titles: list[str], rows_used: int = 0) -> Header:
    """Make a header from one row of titles."""
    return Header(titles, [_names(title) for title in titles], rows_used)


def without_remarks(title: str) -> str:
    """Drop years and square brackets: `Grade 1 Students [Public School] 2021-22` is `Grade 1 Students`."""
    return _YEARS.sub("", re.sub(r"\[.*?\]", "", title)).strip()


def _spelt_out(title: str) -> str:
    """Simplify a title, with `#` read as a word: `School #` is not `School`."""
    return simplified(re.sub(r"(?<=.)#$|^#(?= ?of )", "number", title))


def _names(title: str) -> set[str]:
    """Give what a title answers to: itself, and itself without a year, a footnote's mark, or a unit in brackets."""
    bare = re.sub(r"\s*[(\[].*|[¹²³]+$", "", title)
    return {spell(form) for form in (title, bare, _YEARS.sub("", bare)) for spell in (simplified, _spelt_out)} - {""}


def _continues(top: list[str], below: list[Cell]) -> bool:
    """Tell whether the next row is a header's lower half: it has words only, and merged cells left gaps or repeats."""
    pairs = [(upper, as_text(lower)) for upper, lower in zip_longest(top, below, fillvalue="")]
    words = [cell for cell in below if not is_missing(cell)]
    has_words_only = bool(words) and all(isinstance(cell, str) and not is_number(cell) for cell in words)
    if not has_words_only or sum(map(bool, top)) < 2 - (not top[0]):
        return False
    first_filled = next(pair for pair in pairs if any(pair))
    repeats = any(upper == lower != "" for upper, lower in pairs) and any(
        a[0] == b[0] and a != b for a, b in pairwise(pairs)
    )
    return repeats or not first_filled[1] or any(lower and not upper for upper, lower in pairs)


def _two_rows(top: list[str], bottom: list[str], rows_used: int) -> Header:
    pairs = list(zip_longest(top, bottom, fillvalue=""))
    titles, names, spanning = [], [], ""
    for position, (upper, lower) in enumerate(pairs):
        spanning = upper or (spanning if lower else "")
        next_upper, next_lower = pairs[position + 1] if position + 1 < len(pairs) else ("", "")
        spans_several = not upper or (next_lower and not next_upper) or top.count(upper) > 1
        titles.append(lower if lower == spanning else f"{spanning} {lower}".strip())
        names.append(_names(titles[-1]) | _names(lower) | (set() if spans_several else _names(upper)))
    return Header(titles, names, rows_used)
