"""Simulated time: days since midnight before the first Monday of term, in whole seconds."""

from collections.abc import Callable
from heapq import heappush
from math import floor, inf, isnan
from typing import Any, Final

import simpy
from simpy.events import NORMAL, URGENT, EventPriority, ProcessGenerator

from des.settings.errors import ScenarioError

SECONDS_PER_DAY = 86_400
DAY = float(SECONDS_PER_DAY)
"""The same, for arithmetic with floats: Python is twice as slow when it has to mix the two types."""
_PHASE_WIDTH = 1 << 24


class Phase:
    """The order of events that fall on the same second. Within a phase, people act in order of their number.

    These are plain integers, as an enumeration is several times slower to look up.
    """

    ILLNESS: Final = 1 * _PHASE_WIDTH
    RELEASE: Final = 2 * _PHASE_WIDTH
    CALENDAR: Final = 3 * _PHASE_WIDTH
    RESULT: Final = 4 * _PHASE_WIDTH
    ROUND: Final = 5 * _PHASE_WIDTH
    SAMPLE: Final = 6 * _PHASE_WIDTH
    OTHER: Final = 7 * _PHASE_WIDTH
    MOVE: Final = 8 * _PHASE_WIDTH
    CONTACT: Final = 9 * _PHASE_WIDTH


def to_seconds(days: float) -> int:
    return round(days * DAY)


def snap(days: float) -> float:
    """The nearest whole second. Sums such as 8 hours + 14 days then equal the instant that they name."""
    return floor(days * DAY + 0.5) / DAY


def snap_any(days: float) -> float:
    """`snap` for a time from a user's policy, which may be endless, or no number at all."""
    if isnan(days):
        raise ScenarioError("A policy gave nan as a time. It needs a number of days.")
    return snap(days) if abs(days) < 1e300 else days * inf


class _Alarm(simpy.Event):
    """A timeout for an exact instant and rank. SimPy's own takes a delay and no priority, so it can fix neither."""

    __slots__ = ("action", "arguments", "callbacks", "env")
    _ok = True
    _value = None
    # `Clock` fills in the fields, which spares a Python call for each event. Only timers have these two.
    __init__ = object.__init__
    action: Callable[..., object]
    arguments: tuple[Any, ...]


def _ring(timer: _Alarm) -> None:
    timer.action(*timer.arguments)


_RING: Any = (_ring,)


class _Background(simpy.Process):
    """A process that nobody waits for, and so needs no events for its start and end: a third of all events."""

    def __init__(self, env: simpy.Environment, generator: ProcessGenerator, first: simpy.Event) -> None:
        self.env, self.callbacks, self._generator = env, [], generator
        first.callbacks.append(self._resume)


class Clock(simpy.Environment):
    """A SimPy environment in which the order of simultaneous events never depends on who asked first."""

    __slots__ = ("_eid", "_now", "_queue")
    now: float
    on_schedule: Callable[[], None] | None = None
    """Called for each ordinary SimPy event, which is how a user's policy waits."""

    @property
    def events_waiting(self) -> int:
        return len(self._queue)

    def at(self, time: float, rank: int) -> simpy.Event:
        """An event for a process to yield. `time` is a whole second; `rank` is a phase, plus a person's number."""
        event = _Alarm()
        event.env, event.callbacks = self, []
        heappush(self._queue, (time, rank, next(self._eid), event))  # type: ignore[misc]
        return event

    def call_at(self, time: float, rank: int, action: Callable[..., object], *arguments: Any) -> None:
        """A timer: cheaper than a process when there is only one thing to do."""
        timer = _Alarm()
        timer.callbacks, timer.action, timer.arguments = _RING, action, arguments
        heappush(self._queue, (time, rank, next(self._eid), timer))  # type: ignore[misc]

    def start(self, generator: ProcessGenerator) -> None:
        """Start a process whose first step is to yield `at`, or to end."""
        if (first := next(generator, None)) is not None:
            _Background(self, generator, first)

    def schedule(self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        """Put ordinary SimPy events on whole seconds too, in a phase of their own."""
        # One that has failed goes on the queue like any other, and SimPy then raises its error.
        if type(event) is _Background and event._ok:
            return
        # A failure must get through, as it may be the very error that `on_schedule` raised.
        if self.on_schedule and event._ok:
            self.on_schedule()
        time = snap_any(self._now + delay) if delay else self._now
        rank: Any = priority if priority <= URGENT else Phase.OTHER
        heappush(self._queue, (time, rank, next(self._eid), event))

    def discard_future(self) -> None:
        """Drop what is still scheduled, so that a finished run is freed without the garbage collector."""
        for entry in self._queue:
            entry[-1].callbacks = []
        self._queue.clear()
        self.on_schedule = None


# The slot itself in place of SimPy's property, which spares a call for each of a run's thousands of looks at the time.
Clock.now = vars(Clock)["_now"]
