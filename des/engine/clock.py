"""Simulated time: days since midnight before the first Monday of term, in whole seconds.

This is the only file that uses SimPy's internals.
"""

from collections.abc import Callable
from heapq import heappush
from math import inf, isnan
from typing import Any, Final, Protocol

import simpy
from simpy.events import NORMAL, URGENT, EventPriority, ProcessGenerator

from des.settings.errors import ScenarioError
from des.utilities import snap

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


def snap_any(days: float) -> float:
    """Round a time from a user's policy to a whole second. It may be endless, or no number at all."""
    if isnan(days):
        raise ScenarioError("A policy gave nan as a time. It needs a number of days.")
    return snap(days) if abs(days) < 1e300 else days * inf


class Moment(simpy.Event):
    """A timeout for an exact second and rank. SimPy's own takes a delay and no priority, so it can fix neither."""

    __slots__ = ("callbacks", "env")
    _ok = True
    _value = None

    def __init__(self, clock: "Clock", time: float, rank: int) -> None:
        self.env, self.callbacks = clock, []
        heappush(clock._queue, (time, rank, next(clock._eid), self))  # type: ignore[misc]


class _Background(simpy.Process):
    """A process that nobody waits for, and so needs no events for its start and end.

    Those would be most of a run's events. `benchmarks/shortcuts.py` measures what they would cost.
    """

    def __init__(self, env: simpy.Environment, generator: ProcessGenerator, first: simpy.Event) -> None:
        self.env, self.callbacks, self._generator = env, [], generator
        first.callbacks.append(self._resume)


class _Waiters(list[Any]):
    """An event's callbacks, which tell the first time that anything waits for it."""

    def __init__(self, on_first_use: Callable[[], None]) -> None:
        self._on_first_use: Callable[[], None] | None = on_first_use

    def append(self, callback: Any) -> None:
        self.use()
        super().append(callback)

    def use(self) -> None:
        if self._on_first_use:
            self._on_first_use()
            self._on_first_use = None


class Wait(simpy.Event):
    """What a policy is given to yield. It knows whether anything has waited for it, or looked at it."""

    _waiters: _Waiters | None = None

    def tell_when_used(self, on_first_use: Callable[[], None]) -> None:
        self.callbacks = self._waiters = _Waiters(on_first_use)

    @property
    def processed(self) -> bool:
        if self._waiters is not None:
            self._waiters.use()
        return self.callbacks is None


class Until(Wait, Moment):
    """A policy's wait until an exact second."""


class Timeout(Wait, simpy.Timeout):
    """A policy's wait for a length of time."""


class Listener(Protocol):
    """What the clock tells of each new event and process, while a user's policy runs."""

    def event_scheduled(self) -> None: ...

    def timeout_made(self, timeout: Timeout, delay: float) -> None: ...

    def process_starting(self, generator: ProcessGenerator) -> ProcessGenerator: ...


class Clock(simpy.Environment):
    """A SimPy environment in which the order of simultaneous events never depends on who asked first."""

    listener: Listener | None = None  # A user's policies have one.

    @property
    def events_waiting(self) -> int:
        return len(self._queue)

    def at(self, time: float, rank: int) -> Moment:
        """Make an event for a process to yield. `time` is a whole second; `rank` is a phase, plus a person's number."""
        return Moment(self, time, rank)

    def start(self, generator: ProcessGenerator) -> None:
        """Start a process that nobody waits for. It runs at once, up to its first `yield`."""
        if (first := next(generator, None)) is not None:
            _Background(self, generator, first)

    def timeout(self, delay: float = 0, value: Any = None) -> simpy.Timeout:
        timeout = Timeout(self, delay, value)
        if self.listener:
            self.listener.timeout_made(timeout, delay)
        return timeout

    def process(self, generator: ProcessGenerator) -> simpy.Process:
        return simpy.Process(self, self.listener.process_starting(generator) if self.listener else generator)

    def schedule(self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        """Put ordinary SimPy events on whole seconds too, in a phase of their own."""
        if type(event) is _Background:
            if event._ok:
                return
            raise event._value
        # A failure must get through, as it may be the very error that the listener raised.
        if self.listener and event._ok:
            self.listener.event_scheduled()
        time = snap_any(self._now + delay) if delay else self._now
        rank: Any = priority if priority <= URGENT else Phase.OTHER
        heappush(self._queue, (time, rank, next(self._eid), event))

    def discard_future(self) -> None:
        """Drop what is still scheduled, so that a finished run is freed without the garbage collector."""
        for entry in self._queue:
            entry[-1].callbacks = []
        self._queue.clear()
        self.listener = None
