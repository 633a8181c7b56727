"""A laboratory with opening hours and limited capacity, whose queue adds to the lag."""

import math
from collections.abc import Mapping

import simpy
from simpy.events import ProcessGenerator

from des.engine.clock import Phase
from des.engine.records import Result
from des.engine.state import ResultHandler, State
from des.processes.sample import send_off
from des.settings.fields import WEEKDAYS, seconds_after_midnight
from des.settings.testing import Laboratory
from des.utilities import SECONDS_PER_DAY, to_seconds


def go_through_the_laboratory(
    state: State, results: list[Result], assays_until: Mapping[int, int], deliver: ResultHandler
) -> ProcessGenerator:
    """Queue a batch, in order of arrival. `assays_until` is how many must be run to know each person's result."""
    bench = state.laboratory = state.laboratory or simpy.Resource(state.clock)
    turn = bench.request()
    yield turn
    hours, started = OpeningHours(state.scenario.laboratory), state.clock.now
    send_off(state, results, deliver, [hours.done_at(started, assays_until[result.person]) for result in results])
    yield state.clock.at(hours.done_at(started, max(assays_until.values())), Phase.RESULT)
    bench.release(turn)


class OpeningHours:
    """A conversion between the clock and the laboratory's working seconds since day 0."""

    def __init__(self, laboratory: Laboratory) -> None:
        self._opens = seconds_after_midnight(laboratory.opens)
        self._length = seconds_after_midnight(laboratory.closes) - self._opens
        self._weekdays = [WEEKDAYS.index(day) for day in laboratory.weekdays]
        self._samples_per_hour = laboratory.samples_per_hour

    def done_at(self, started: float, assays: int) -> float:
        return self._time_when(self._worked_by(started) + math.ceil(round(assays * 3600 / self._samples_per_hour, 6)))

    def _worked_by(self, time: float) -> int:
        week, second = divmod(to_seconds(time), 7 * SECONDS_PER_DAY)
        this_week = (min(max(second - day * SECONDS_PER_DAY - self._opens, 0), self._length) for day in self._weekdays)
        return week * len(self._weekdays) * self._length + sum(this_week)

    def _time_when(self, worked: int) -> float:
        """Work that ends at closing time is done that day, not the next morning."""
        days, second = divmod(worked - 1, self._length)
        week, turn = divmod(days, len(self._weekdays))
        return ((7 * week + self._weekdays[turn]) * SECONDS_PER_DAY + self._opens + second + 1) / SECONDS_PER_DAY
