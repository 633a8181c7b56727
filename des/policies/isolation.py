"""Isolation of cases."""

from des.attendance import Hold
from des.clock import snap
from des.policies.release import offer_release
from des.recorder import Cause
from des.state import Result, State

ISOLATION = "isolation"


def isolate_on_positive(state: State, result: Result) -> None:
    settings, now = state.scenario.isolation, state.clock.now
    if (
        settings.compliance == 1
        or state.world.draws.uniform("isolates", f"{result.person}/{now}") < settings.compliance
    ):
        start = now if settings.counted_from == "result" else result.sampled_at
        if hold := isolate(state, result.person, start, result.event):
            result.holds.append(hold)


def isolate(state: State, person: int, counted_from: float, cause: Cause) -> Hold | None:
    settings = state.scenario.isolation
    until = snap(counted_from + settings.days)
    if settings.until_recovered and person in state.infections:
        until = max(until, state.infections[person].course.recovered_at)
    hold = state.attendance.send_home((person,), ISOLATION, until, cause)
    if hold and state.scenario.test_to_release:
        offer_release(state, hold, "isolation", cause)
    return hold
