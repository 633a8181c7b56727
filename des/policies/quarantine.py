"""Quarantine of those linked to a case."""

import math
from collections.abc import Container

from des.clock import Phase, snap
from des.policies.reach import CONTACTS, reach, resolved_scope
from des.policies.release import offer_release
from des.state import Result, State
from des.timetable import HOUSEHOLD


class Quarantine:
    def __init__(self, state: State) -> None:
        self._settings = settings = state.scenario.quarantine
        kinds = resolved_scope(state, (HOUSEHOLD, *settings.scope) if settings.with_household else settings.scope)
        self._reasons = {kind: "contact quarantine" if kind == CONTACTS else f"{kind} quarantine" for kind in kinds}
        self._refusers: Container[int] = ()
        if settings.compliance < 1:
            self._refusers = state.world.those_with("refuses quarantine", *[1 - settings.compliance] * 2)

    def __call__(self, state: State, result: Result) -> None:
        settings, now = self._settings, state.clock.now
        until = snap((now if settings.counted_from == "result" else result.sampled_at) + settings.days)
        for kind, reason in self._reasons.items():
            if kind != HOUSEHOLD and result.found_at_home and settings.only_if_case_attending:
                continue
            if not (people := reach(state, result.person, kind)):
                continue
            if settings.whole_days:
                midnight, until_midnight = math.floor(now) + 1.0, math.floor(until) + 1.0
                state.clock.call_at(midnight, Phase.RESULT, self._begin, state, people, reason, until_midnight, result)
            else:
                self._begin(state, people, reason, until, result)

    def _begin(self, state: State, people: list[int], reason: str, until: float, result: Result) -> None:
        if result.withdrawn:
            return
        attendance = state.attendance
        if self._refusers:
            people = [person for person in people if person not in self._refusers]
        if not self._settings.restart:
            people = [person for person in people if all(hold.reason != reason for hold in attendance.holds(person))]
        if hold := attendance.send_home(people, reason, until, result.event):
            result.holds.append(hold)
            if state.scenario.test_to_release:
                offer_release(state, hold, "quarantine", result.event)
