"""Results on standard output. Nothing is read as markup, so a school's name is only ever text."""

import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

from scenarios.machinery.messages import printable


def say(text: object = "") -> None:
    print(printable(str(text)))


def say_wrapped(text: str) -> None:
    """Lines that are saved or searched stay whole."""
    say(textwrap.fill(text, min(shutil.get_terminal_size().columns, 120)) if sys.stdout.isatty() else text)


def show_table(headings: Sequence[str], rows: Iterable[Sequence[object]], *, text_columns: int = 1) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for position, heading in enumerate(headings):
        table.add_column(
            Text(printable(heading)), justify="left" if position < text_columns else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(str(cell))) for cell in row))
    Console(width=None if sys.stdout.isatty() else 160).print(table)
    say()


def show_csv(text: str) -> None:
    """As UTF-8 whatever the terminal's code page, since it is meant to be saved."""
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode())


def say_written(folder: Path, first: str = "") -> None:
    say(f"Results are in {folder}." + (f" Open {folder / first} first." if first else ""))
