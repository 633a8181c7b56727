"""Test to release: a negative result ends a stay at home early."""

from functools import partial

from des.attendance import Hold
from des.clock import Phase, snap
from des.recorder import Cause
from des.settings.responses import TestToRelease
from des.settings.scenario import RELEASE
from des.state import Result, State
from des.testing.sampling import act_on, take_samples


def offer_release(state: State, hold: Hold, kind_of_stay: str, cause: Cause) -> None:
    settings = state.scenario.test_to_release
    if (
        settings
        and kind_of_stay in settings.applies_to
        and (time := snap(hold.start + settings.after_days)) < hold.until
    ):
        state.clock.call_at(time, Phase.SAMPLE - 1, _test, state, hold, settings, cause)


def _test(state: State, hold: Hold, settings: TestToRelease, cause: Cause) -> None:
    # Someone whose timer has been restarted since waits for the test that belongs to the new one.
    people = {person for person in hold.people if _same_reason(state, person, hold)[-1:] == [hold]}
    take_samples(state, people, RELEASE, settings, cause, partial(_release_if_negative, hold), negatives_matter=True)


def _release_if_negative(hold: Hold, state: State, result: Result) -> None:
    act_on(state, result)
    if not result.positive:
        for earlier in _same_reason(state, result.person, hold):
            if earlier.start <= hold.start:
                state.attendance.lift(earlier, [result.person], result.event)


def _same_reason(state: State, person: int, hold: Hold) -> list[Hold]:
    return [other for other in state.attendance.holds(person) if other.reason == hold.reason]
