"""Simulated time: days since midnight before the first Monday of term, in whole seconds."""

from collections.abc import Callable
from enum import IntEnum
from heapq import heappush
from typing import Any

import simpy
from simpy.events import NORMAL, URGENT, EventPriority

SECONDS_PER_DAY = 86_400
NOBODY = -1
_PHASE_WIDTH = 1 << 32


class Phase(IntEnum):
    """The order of events that fall on the same second. Within a phase, people act in order of their number."""

    ILLNESS = 1
    RELEASE = 2
    RESULT = 3
    SAMPLE = 4
    MOVE = 5
    CONTACT = 6
    OTHER = 7


def to_seconds(days: float) -> int:
    return round(days * SECONDS_PER_DAY)


def snap(days: float) -> float:
    """The nearest whole second. Sums such as 8 hours + 14 days then equal the instant that they name."""
    return round(days * SECONDS_PER_DAY) / SECONDS_PER_DAY


class Clock(simpy.Environment):
    """A SimPy environment in which the order of simultaneous events never depends on who asked first."""

    def at(self, time: float, phase: Phase, person: int = NOBODY) -> simpy.Event:
        """An event at `time`, for a process to yield."""
        event = simpy.Event(self)
        event._ok, event._value = True, None
        # SimPy's own timeouts take a delay and no priority, so they can fix neither the instant nor the order.
        rank: Any = phase * _PHASE_WIDTH + person
        heappush(self._queue, (snap(time), rank, next(self._eid), event))
        return event

    def call_at(self, time: float, phase: Phase, person: int, action: Callable[..., None], *arguments: Any) -> None:
        """A timer: cheaper than a process when there is only one thing to do."""
        self.at(time, phase, person).callbacks.append(lambda _: action(*arguments))

    def schedule(self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        """Put ordinary SimPy events on whole seconds too, after the engine's own phases."""
        rank: Any = priority if priority <= URGENT else Phase.OTHER * _PHASE_WIDTH
        heappush(self._queue, (snap(self._now + delay), rank, next(self._eid), event))
