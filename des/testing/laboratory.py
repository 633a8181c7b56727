"""A laboratory with opening hours and limited capacity, whose queue makes the lag."""

import math
from collections.abc import Callable

import simpy
from simpy.events import ProcessGenerator

from des.clock import SECONDS_PER_DAY, Phase, to_seconds
from des.settings.fields import WEEKDAYS, seconds_after_midnight
from des.settings.testing import Laboratory
from des.state import State


class OpeningHours:
    """Converts between the clock and the laboratory's working seconds since day 0."""

    def __init__(self, laboratory: Laboratory) -> None:
        self._opens = seconds_after_midnight(laboratory.opens)
        self._length = seconds_after_midnight(laboratory.closes) - self._opens
        self._weekdays = [WEEKDAYS.index(day) for day in laboratory.weekdays]

    def worked_by(self, time: float) -> int:
        week, second = divmod(to_seconds(time), 7 * SECONDS_PER_DAY)
        this_week = (min(max(second - day * SECONDS_PER_DAY - self._opens, 0), self._length) for day in self._weekdays)
        return week * len(self._weekdays) * self._length + sum(this_week)

    def time_when(self, worked: int) -> float:
        """Work that ends at closing time is done that day, not the next morning."""
        days, second = divmod(worked - 1, self._length)
        week, turn = divmod(days, len(self._weekdays))
        return ((7 * week + self._weekdays[turn]) * SECONDS_PER_DAY + self._opens + second + 1) / SECONDS_PER_DAY


def queue_batch(state: State, tests: int, on_start: Callable[[Callable[[int], float]], None]) -> ProcessGenerator:
    """Batches are served in order of arrival. `on_start` learns when the batch's nth test will be done."""
    laboratory = state.scenario.laboratory
    if state.laboratory is None:
        state.laboratory = simpy.Resource(state.clock)
    turn = state.laboratory.request()
    yield turn
    hours = OpeningHours(laboratory)
    worked = hours.worked_by(state.clock.now)

    def done_at(nth: int) -> float:
        return hours.time_when(worked + math.ceil(round(nth * 3600 / laboratory.samples_per_hour, 6)))

    on_start(done_at)
    yield state.clock.at(done_at(tests), Phase.RESULT)
    state.laboratory.release(turn)
