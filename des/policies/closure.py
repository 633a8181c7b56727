"""Closing the school when cases pass a threshold, and reopening it."""

from simpy.events import ProcessGenerator

from des.engine.clock import Phase
from des.engine.state import Result, State
from des.settings import responses
from des.traces.observer import Cause
from des.utilities import snap
from des.vocabulary import CLOSURE


class Closure:
    """It counts only cases that can no longer be withdrawn: a school is not closed on a result still in doubt."""

    def __init__(self, settings: responses.Closure) -> None:
        self._settings = settings
        self._cases_at: list[float] = []
        self._closed = False

    def __call__(self, state: State, result: Result) -> None:
        if result.person < state.world.population.at_school:
            self._cases_at.append(state.clock.now)
            if not self._closed and self._recent_cases(state) >= self._settings.positives:
                self._closed = True
                state.clock.process(self._close(state, result.event))

    def _close(self, state: State, cause: Cause) -> ProcessGenerator:
        clock, settings = state.clock, self._settings
        cause = state.observer.add("school_closed", None, cause, recent_cases=self._recent_cases(state))
        days = settings.days
        while True:
            until = snap(clock.now + days)
            state.attendance.send_home(range(state.world.population.at_school), CLOSURE, until, cause, confines=False)
            # Just ahead of the timers, so that a closure that goes on is one unbroken absence.
            yield clock.at(until, Phase.RELEASE - 1)
            if settings.reopen_below is None or self._recent_cases(state) < settings.reopen_below:
                break
            days = 1
        self._closed = False
        state.observer.add("school_reopened", None, cause)

    def _recent_cases(self, state: State) -> int:
        since = snap(state.clock.now - self._settings.within_days)
        self._cases_at = [time for time in self._cases_at if time > since]
        return len(self._cases_at)
