"""How Homeroom tells users that something is wrong, or worth knowing."""

import sys
import warnings
from collections.abc import Sequence
from types import FrameType

_OWN_CODE = ("scenarios.machinery.", "scenarios.studies", "contextlib")


class InputError(ValueError):
    """A file, flag or argument that cannot be used."""


class Note(UserWarning):
    """Something that was understood, left out or assumed, which the user should know."""


class Caution(Note):
    """A note that its result repeats when it is shown."""


def note(message: str, kind: type[Note] = Note) -> None:
    """It is reported against the user's own line, which is the one that they can change."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(_OWN_CODE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, kind, stacklevel=level)


def some_of(items: Sequence[object], most: int = 6) -> str:
    shown = ", ".join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
