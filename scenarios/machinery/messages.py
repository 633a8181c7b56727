"""How Homeroom tells users that something is wrong, or worth knowing."""

import re
import warnings
from collections.abc import Sequence


class InputError(ValueError):
    """A file, flag or argument that cannot be used."""


class Note(UserWarning):
    """Something that was understood, left out or assumed, which the user should know."""


def note(message: str) -> None:
    warnings.warn(message, Note, stacklevel=2)


def some_of(items: Sequence[object], most: int = 6) -> str:
    shown = ", ".join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def as_argument(text: str) -> str:
    """Quoted so that it can be pasted into a shell, Windows' too wherever that is possible."""
    if re.fullmatch(r"[\w.=/+-]+", text):
        return text
    return f'"{text}"' if not re.search(r'["$`\\!]', text) else "'" + text.replace("'", "'\\''") + "'"


def printable(text: str) -> str:
    """Without the characters that a terminal would obey and not show."""
    return re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]", " ", text)
