"""Results on standard output. Nothing is read as markup, so a school's name is only ever text."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import scenarios

if TYPE_CHECKING:
    from des.formatting import Part


def say(text: object = "") -> None:
    """Print a line as it is."""
    from des.formatting import printable

    print(printable(str(text)))


def say_parts(*parts: "Part") -> None:
    """Print paragraphs and tables. Lines that are saved or searched stay whole."""
    from des.formatting import as_text

    print(as_text(parts, wrap=sys.stdout.isatty()))


def show_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table and a blank line."""
    from des.formatting import Table

    say_parts(Table(headings, list(rows)))
    say()


def show_csv(text: str) -> None:
    """Print CSV as UTF-8 whatever the terminal's code page, since it is meant to be saved."""
    from scenarios.io.output import csv_bytes

    sys.stdout.flush()
    # Elsewhere it is more often piped to a program, which may take the mark for a part of the first title.
    is_for_excel = sys.platform == "win32" and not sys.stdout.isatty()
    sys.stdout.buffer.write(csv_bytes(text) if is_for_excel else text.encode())


def say_written(folder: Path, first: str = "") -> None:
    """Say where the results are, and which to open first."""
    say(f"Results are in {folder}." + (f" Open {folder / first} first." if first else ""))


def check_folder(out: Path, name: str, options: object, *inputs: object, files: Sequence[str] = ()) -> None:
    """Refuse the folder for the command `name` before any work is done. No file named in `options` may be replaced."""
    from scenarios.io.ownership import require_writable

    require_writable(out, name, [*vars(options).values(), *inputs], files)


def run_and_show(name: str, options: object, out: Path, open_first: str = "") -> Any:
    """Call the public function `name`, write its result, show it as Python would, and give it back."""
    from des.formatting import parts_of

    check_folder(out, name, options)
    result = getattr(scenarios, name)(**vars(options))
    result.write(out)
    say_parts(*parts_of(result))
    say()
    say_written(out, open_first)
    return result
