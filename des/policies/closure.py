"""Closing the school, or one class, when its cases pass a threshold; and reopening it."""

import math
from bisect import bisect_left
from collections.abc import Sequence

from simpy.events import ProcessGenerator

from des.engine.clock import Phase
from des.engine.records import Cause, Result
from des.engine.state import State
from des.policies.scope import nearest_kind
from des.population.layers import NO_GROUP
from des.settings import responses
from des.utilities import snap
from des.vocabulary import CLOSURE, SCHOOL


class Closure:
    """The closing of one school or group. It counts only cases that can no longer be withdrawn."""

    def __init__(
        self,
        settings: responses.Closure | responses.ClassClosure,
        threshold: int,
        people: Sequence[int],
        group: str | None = None,
    ) -> None:
        self._settings, self._threshold, self._people = settings, threshold, people
        self._what, self._named = ("group", {"group": group}) if group else (SCHOOL, {})
        self._cases_at: list[float] = []
        self._closed = False

    def __call__(self, state: State, result: Result) -> None:
        if result.person in self._people:
            self._cases_at.append(state.clock.now)
            if not self._closed and self._recent_cases(state) >= self._threshold:
                self._closed = True
                state.clock.process(self._close(state, result.event))

    def _close(self, state: State, cause: Cause) -> ProcessGenerator:
        clock, settings, add = state.clock, self._settings, state.observer.add
        cause = add(f"{self._what}_closed", None, cause, recent_cases=self._recent_cases(state), **self._named)
        days = settings.days
        while True:
            until = snap(clock.now + days)
            state.attendance.send_home(self._people, CLOSURE, until, cause, confines=False)
            # Just ahead of the timers, so that a closure that goes on is one unbroken absence.
            yield clock.at(until, Phase.RELEASE - 1)
            if settings.reopen_below is None or self._recent_cases(state) < settings.reopen_below:
                break
            days = 1
        self._closed = False
        add(f"{self._what}_reopened", None, cause, **self._named)

    def _recent_cases(self, state: State) -> int:
        since = snap(state.clock.now - self._settings.within_days)
        self._cases_at = [time for time in self._cases_at if time > since]
        return len(self._cases_at)


class ClassClosures:
    """A `Closure` for each group that has had a case. A school with no classes or years is one group."""

    def __init__(self, settings: responses.ClassClosure) -> None:
        self._settings = settings
        self._closures: dict[str, Closure] = {}

    def __call__(self, state: State, result: Result) -> None:
        population, settings = state.world.population, self._settings
        groups = population.groups.get(kind := nearest_kind(settings.scope, population.groups))
        if groups and (number := groups.group(result.person)) == NO_GROUP:
            return
        name = f"{kind}-{number}" if groups else SCHOOL
        if name not in self._closures:
            people = groups.members(number) if groups else range(population.at_school)
            by_share = math.ceil((settings.share or 0) * bisect_left(people, population.students) - 1e-9)
            self._closures[name] = Closure(settings, settings.positives or by_share, people, name)
        self._closures[name](state, result)
