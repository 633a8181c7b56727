"""How Homeroom tells users that something is wrong, or worth knowing."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from analysis.findings import Notice

_LIBRARY_CODE = (
    "scenarios.api.",
    "scenarios.io.",
    "scenarios.workflows.",
    "scenarios.studies",
    "scenarios.options",
    "scenarios.messages",
    "contextlib",
)


class InputError(ValueError):
    """A file, flag or argument that cannot be used."""


class Note(UserWarning):
    """Something that was understood, left out or assumed, which the user should know."""


class Caution(Note):
    """A note that its result repeats when it is shown."""


_kept: ContextVar[list[str] | None] = ContextVar("kept", default=None)


@contextmanager
def keeping_notes() -> Iterator[list[str]]:
    """Give a list that takes the notes of the block, which are then not shown."""
    kept: list[str] = []
    token = _kept.set(kept)
    try:
        yield kept
    finally:
        _kept.reset(token)


def note(message: "str | Notice", kind: type[Note] = Note) -> None:
    """Warn the user, at the line of their own program that led here."""
    if not isinstance(message, str):
        # Only now, as reading a scenario or a table does not need the package `analysis`.
        from analysis.text.cautions import notice_in_words

        message = notice_in_words(message)
    if (kept := _kept.get()) is not None:
        kept.append(message)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(_LIBRARY_CODE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, kind, stacklevel=level)
