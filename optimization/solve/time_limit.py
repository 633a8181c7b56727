"""One time limit for many solves."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from optimization.solve.method import Method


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
def one_time_limit(method: Method | None) -> Iterator[Stopwatch]:
    """Charge every solve inside to the method's time limit, or to one that is running already."""
    running, seconds = _RUNNING.get(), method.time_limit_seconds if method else None
    stopwatch = running if running and running.seconds_left is not None else Stopwatch(seconds)
    token = _RUNNING.set(stopwatch)
    try:
        yield stopwatch
    finally:
        _RUNNING.reset(token)
