"""A short account of something, as text for a terminal and as HTML for a notebook."""

import io
import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from functools import singledispatch
from html import escape
from typing import NamedTuple

_WIDEST_TEXT, _WIDTH_WHEN_SAVED = 120, 160
# Any narrower, and words are split.
_NARROWEST_TABLE = 80


class Table(NamedTuple):
    """Rows of cells under headings."""

    headings: Sequence[str]
    rows: Sequence[Sequence[object]]
    text_columns: int = 1  # So many columns come first and are set to the left. The rest are numbers.

    @classmethod
    def of_columns(cls, columns: Mapping[str, Iterable[object]], text_columns: int = 1) -> "Table":
        return cls(list(columns), list(zip(*columns.values(), strict=True)), text_columns)


Part = str | Table


class Displayed:
    """An object that shows itself by its `_parts`: paragraphs and tables, in which nothing is read as markup."""

    def _parts(self) -> Sequence[Part]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(parts_of(self))

    def __str__(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        # The classes keep a notebook from taking two dollar signs for mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(map(_as_html, parts_of(self)))}</div>'


@singledispatch
def parts_of(shown: Displayed) -> Sequence[Part]:
    """Give the paragraphs and tables that show an object. A higher layer may register them for a lower one's class."""
    return shown._parts()


def as_text(parts: Sequence[Part], *, wrap: bool = True) -> str:
    """Lay out parts for the terminal. Without `wrap`, a paragraph stays on one line, to be saved or searched."""
    width = min(shutil.get_terminal_size((_WIDEST_TEXT, 0)).columns, _WIDEST_TEXT) if wrap else _WIDTH_WHEN_SAVED
    lines: list[str] = []
    for part in parts:
        if isinstance(part, Table):
            lines += [*[""] * bool(lines and lines[-1]), *_lines_of(part, width), ""]
        else:
            text = printable(part)
            lines.append(textwrap.fill(text, width, break_on_hyphens=False, break_long_words=False) if wrap else text)
    return encodable("\n".join(lines).rstrip(), sys.stdout)


def printable(text: str) -> str:
    """Blank out the characters that a terminal would obey and not show."""
    return re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]", " ", text)


def encodable(text: str, stream: object) -> str:
    """Spell in ASCII the characters that a stream's encoding lacks, as that of a pipe may on Windows."""
    if text.isascii():
        return text
    from anyascii import anyascii

    encoding = getattr(stream, "encoding", None) or "utf-8"
    return text.translate({ord(it): anyascii(it) or "?" for it in set(text) if not it.encode(encoding, "ignore")})


def _lines_of(table: Table, width: int) -> list[str]:
    import rich.table
    from rich import box
    from rich.console import Console
    from rich.text import Text

    def shown(cell: object) -> Text:
        return Text(encodable(printable(str(cell)), sys.stdout))

    drawn = rich.table.Table(
        box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True, show_header=any(table.headings)
    )
    for place, heading in enumerate(table.headings):
        drawn.add_column(shown(heading), justify="left" if place < table.text_columns else "right", overflow="fold")
    for row in table.rows:
        drawn.add_row(*(shown(cell) for cell in row))
    text = io.StringIO()
    Console(file=text, width=max(width, _NARROWEST_TABLE), force_jupyter=False, color_system=None).print(drawn)
    return [line.rstrip() for line in text.getvalue().splitlines()]


def _as_html(part: Part) -> str:
    if isinstance(part, str):
        return f'<p style="margin: .4em 0">{escape(part)}</p>' if part else ""

    def row(cells: Sequence[object], tag: str) -> str:
        sides = ("left" if place < part.text_columns else "right" for place in range(len(cells)))
        pairs = zip(sides, map(escape, map(str, cells)), strict=True)
        return "<tr>" + "".join(f'<{tag} style="text-align: {side}">{cell}</{tag}>' for side, cell in pairs) + "</tr>"

    head = f"<thead>{row(part.headings, 'th')}</thead>" if any(part.headings) else ""
    body = "".join(row(cells, "td") for cells in part.rows)
    return f'<table style="margin: .6em 0; table-layout: auto">{head}<tbody>{body}</tbody></table>'
