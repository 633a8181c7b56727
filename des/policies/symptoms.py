"""What people with symptoms do of their own accord, also at weekends and while they are kept at home."""

import math

from simpy.events import ProcessGenerator

from des.engine.clock import Phase
from des.engine.records import Result
from des.engine.state import State
from des.policies.isolation import Isolation
from des.settings.scenario import Scenario
from des.testing.new_cases import act_on
from des.testing.sampling import Sampler
from des.utilities import snap
from des.vocabulary import AWAITING_RESULT, REPORTED, SYMPTOMATIC


class SeekingTests:
    """The process by which someone with symptoms gets a test."""

    def __init__(self, scenario: Scenario) -> None:
        settings = scenario.symptomatic_testing
        self._share, self._delay_days = settings.share, settings.delay_days.quantile
        self._home_until_result = settings.home_until_result
        self._sampler = Sampler(scenario, SYMPTOMATIC, settings, negatives_matter=settings.home_until_result)

    def seek_a_test(self, state: State, person: int, onset_at: float) -> ProcessGenerator:
        # One number decides both whether and when: below the share, it is still uniform.
        if (uniform := state.world.draw_for["seeks test", person] / self._share) >= 1.0:
            return
        yield state.clock.at(snap(onset_at + self._delay_days(uniform)), Phase.SAMPLE + person)
        cause = state.observer.onset_of(person)
        # The sample comes first, or waiting for it would make this a case found at home.
        self._sampler.take(state, {person}, cause, _stop_waiting if self._home_until_result else act_on)
        if self._home_until_result:
            state.attendance.send_home([person], AWAITING_RESULT, math.inf, cause)


class IsolatingOnSymptoms:
    """The process by which someone with symptoms stays home with no test."""

    def __init__(self, scenario: Scenario, isolation: Isolation) -> None:
        self._share = scenario.isolation.on_symptoms_share
        self._delay_days = scenario.isolation.symptom_delay_days.quantile
        self._isolation = isolation

    def go_home(self, state: State, person: int, onset_at: float) -> ProcessGenerator:
        if (uniform := state.world.draw_for["isolates on symptoms", person] / self._share) < 1.0:
            yield state.clock.at(snap(onset_at + self._delay_days(uniform)), Phase.SAMPLE + person)
            self._isolation.isolate(state, person, state.clock.now, state.observer.onset_of(person))


class ReportingSymptoms:
    """The process by which symptoms alone make a case: a true positive result whose sample was the onset.

    Those who stay home are the first to report.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._share, self._delay_days = scenario.symptom_reports.share, scenario.symptom_reports.delay_days.quantile

    def report(self, state: State, person: int, onset_at: float) -> ProcessGenerator:
        if (uniform := state.world.draw_for["isolates on symptoms", person] / self._share) >= 1.0:
            return
        yield state.clock.at(onset_at, Phase.ILLNESS + 2 * person + 1)
        at_home, known_at = state.attendance.is_confined(person), snap(onset_at + self._delay_days(uniform))
        yield state.clock.at(known_at, Phase.RESULT)
        event = state.observer.add("symptoms_reported", person, state.observer.onset_of(person))
        lag_hours = 24 * (known_at - onset_at)
        act_on(state, Result(person, REPORTED, "", onset_at, True, True, at_home, lag_hours, [], event, known_at))


def _stop_waiting(state: State, result: Result) -> None:
    for hold in state.attendance.holds(result.person):
        if hold.reason == AWAITING_RESULT:
            state.attendance.lift(hold, [result.person], result.event)
    act_on(state, result)
