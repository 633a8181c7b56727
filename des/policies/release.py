"""Test to release: a negative result ends a stay at home early."""

from functools import partial

from simpy.events import ProcessGenerator

from des.engine.clock import Phase
from des.engine.records import Cause, Hold, Result
from des.engine.state import State
from des.settings.responses import TestToRelease
from des.settings.scenario import Scenario
from des.testing.new_cases import act_on
from des.testing.sampling import Sampler
from des.utilities import snap
from des.vocabulary import RELEASE


class Release:
    """The policy that tests people at home, and lets the negative come back."""

    def __init__(self, scenario: Scenario, settings: TestToRelease) -> None:
        self._after_days = settings.after_days
        self._sampler = Sampler(scenario, RELEASE, settings, negatives_matter=True)

    def offer(self, state: State, hold: Hold, cause: Cause) -> None:
        if (time := snap(hold.start + self._after_days)) < hold.until:
            state.clock.start(self._test(state, hold, time, cause))

    def _test(self, state: State, hold: Hold, time: float, cause: Cause) -> ProcessGenerator:
        yield state.clock.at(time, Phase.SAMPLE - 1)
        # Someone whose timer has been restarted since waits for the test that belongs to the new one.
        people = {person for person in hold.people if _same_reason(state, person, hold)[-1:] == [hold]}
        self._sampler.take(state, people, cause, partial(_release_if_negative, hold))


def release_from(kind_of_stay: str, scenario: Scenario) -> Release | None:
    """Give the test to release for isolation or for quarantine, if it has one."""
    settings = scenario.test_to_release
    return Release(scenario, settings) if settings and kind_of_stay in settings.applies_to else None


def _release_if_negative(hold: Hold, state: State, result: Result) -> None:
    act_on(state, result)
    if not result.positive:
        for earlier in _same_reason(state, result.person, hold):
            if earlier.start <= hold.start:
                freed = state.attendance.lift(earlier, [result.person], result.event)
                # A case in this same second counts, whichever result happened to come first.
                for handler in state.on_early_return:
                    handler(state, hold.reason, freed, state.clock.now)


def _same_reason(state: State, person: int, hold: Hold) -> list[Hold]:
    return [other for other in state.attendance.holds(person) if other.reason == hold.reason]
