"""One time limit for many solves."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from optimization.solve.method import Method


@dataclass
class TimeLimit:
    """The seconds that are left for solving, if there is a limit."""

    seconds_left: float | None

    @property
    def has_run_out(self) -> bool:
        return self.seconds_left is not None and self.seconds_left <= 0

    def charge(self, seconds: float) -> None:
        if self.seconds_left is not None:
            self.seconds_left -= seconds


_RUNNING: ContextVar[TimeLimit | None] = ContextVar("stopwatch", default=None)


@contextmanager
def one_time_limit(method: Method | None) -> Iterator[TimeLimit]:
    """Charge every solve inside to the method's time limit, or to one that is running already."""
    running, seconds = _RUNNING.get(), method.time_limit_seconds if method else None
    time_limit = running if running and running.seconds_left is not None else TimeLimit(seconds)
    token = _RUNNING.set(time_limit)
    try:
        yield time_limit
    finally:
        _RUNNING.reset(token)
