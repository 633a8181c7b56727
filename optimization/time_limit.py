"""One time limit for many solves."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from optimization.errors import OutOfTimeError

__all__ = ["OutOfTimeError", "Stopwatch", "one_time_limit"]


@dataclass
class Stopwatch:
    seconds_left: float | None

    @property
    def has_run_out(self) -> bool:
        return self.seconds_left is not None and self.seconds_left <= 0

    def charge(self, seconds: float) -> None:
        if self.seconds_left is not None:
            self.seconds_left -= seconds


_RUNNING: ContextVar[Stopwatch | None] = ContextVar("stopwatch", default=None)


@contextmanager
def one_time_limit(seconds: float | None) -> Iterator[Stopwatch]:
    """Every solve inside draws on these seconds; or on those of a limit that is running already."""
    running = _RUNNING.get()
    stopwatch = running if running and running.seconds_left is not None else Stopwatch(seconds)
    token = _RUNNING.set(stopwatch)
    try:
        yield stopwatch
    finally:
        _RUNNING.reset(token)
