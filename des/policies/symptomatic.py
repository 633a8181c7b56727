"""What people with symptoms do of their own accord, also at weekends and while they are kept at home."""

import math

from des.attendance import AWAITING_RESULT
from des.clock import Phase, snap
from des.policies.isolation import Isolation
from des.recorder import Cause
from des.settings.scenario import SYMPTOMATIC, Scenario
from des.state import Result, State
from des.testing.new_cases import act_on
from des.testing.sampling import Sampler


class SeekingTests:
    def __init__(self, scenario: Scenario) -> None:
        settings = scenario.symptomatic_testing
        self._share, self._delay_days = settings.share, settings.delay_days.quantile
        self._home_until_result = settings.home_until_result
        self._sampler = Sampler(scenario, SYMPTOMATIC, settings, negatives_matter=settings.home_until_result)

    def arrange(self, state: State, person: int, onset_at: float) -> None:
        # One number decides both whether and when: below the share, it is still uniform.
        luck = state.world.luck["seeks test", person] / self._share
        if luck < 1.0:
            time = snap(onset_at + self._delay_days(luck))
            state.clock.call_at(time, Phase.SAMPLE + person, self._give_sample, state, person)

    def _give_sample(self, state: State, person: int) -> None:
        cause = _onset_event(state, person)
        # The sample comes first, or waiting for it would make this a case found at home.
        self._sampler.take(state, {person}, cause, _stop_waiting if self._home_until_result else act_on)
        if self._home_until_result:
            state.attendance.send_home([person], AWAITING_RESULT, math.inf, cause)


class IsolatingOnSymptoms:
    def __init__(self, scenario: Scenario, isolation: Isolation) -> None:
        self._share, self._delay_days = (
            scenario.isolation.on_symptoms_share,
            scenario.isolation.symptom_delay_days.quantile,
        )
        self._isolation = isolation

    def arrange(self, state: State, person: int, onset_at: float) -> None:
        luck = state.world.luck["isolates on symptoms", person] / self._share
        if luck < 1.0:
            state.clock.call_at(snap(onset_at + self._delay_days(luck)), Phase.SAMPLE + person, self._go, state, person)

    def _go(self, state: State, person: int) -> None:
        self._isolation.isolate(state, person, state.clock.now, _onset_event(state, person))


def _onset_event(state: State, person: int) -> Cause:
    return state.recorder.onset_of[person] if state.recorder else None


def _stop_waiting(state: State, result: Result) -> None:
    for hold in state.attendance.holds(result.person):
        if hold.reason == AWAITING_RESULT:
            state.attendance.lift(hold, [result.person], result.event)
    act_on(state, result)
