"""Results on standard output. Nothing is read as markup, so a school's name is only ever text."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from des.utilities import Displayed, Part


def say(text: object = "") -> None:
    from des.utilities import printable

    print(printable(str(text)))


def say_parts(*parts: "Part") -> None:
    """Lines that are saved or searched stay whole."""
    from des.utilities import as_text

    print(as_text(parts, wrap=sys.stdout.isatty()))


def show(result: "Displayed") -> None:
    """As Python shows it."""
    from des.utilities import parts_of

    say_parts(*parts_of(result))
    say()


def show_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from des.utilities import Table

    say_parts(Table(headings, list(rows)))
    say()


def show_csv(text: str) -> None:
    """As UTF-8 whatever the terminal's code page, since it is meant to be saved."""
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode())


def say_written(folder: Path, first: str = "") -> None:
    say(f"Results are in {folder}." + (f" Open {folder / first} first." if first else ""))
