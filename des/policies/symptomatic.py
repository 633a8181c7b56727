"""What people with symptoms do of their own accord, also at weekends and while they are kept at home."""

import math
from functools import partial

from des.attendance import Hold
from des.clock import Phase, snap
from des.policies.isolation import isolate
from des.recorder import Cause
from des.settings.scenario import SYMPTOMATIC
from des.state import Result, State
from des.testing.sampling import act_on, take_samples

AWAITING_RESULT = "awaiting result"


def seek_test(state: State, person: int, cause: Cause) -> None:
    settings = state.scenario.symptomatic_testing
    # One number decides both whether and when: below the share, it is still uniform.
    luck = state.world.draws.uniform("seeks test", person) / settings.share
    if luck < 1:
        time = snap(state.clock.now + settings.delay_days.quantile(luck))
        state.clock.call_at(time, Phase.SAMPLE + person, _give_sample, state, person, cause)


def isolate_on_symptoms(state: State, person: int, cause: Cause) -> None:
    settings = state.scenario.isolation
    luck = state.world.draws.uniform("isolates on symptoms", person) / settings.on_symptoms_share
    if luck < 1:
        time = snap(state.clock.now + settings.symptom_delay_days.quantile(luck))
        state.clock.call_at(time, Phase.SAMPLE + person, isolate, state, person, time, cause)


def _give_sample(state: State, person: int, cause: Cause) -> None:
    settings = state.scenario.symptomatic_testing
    if settings.home_until_result and (hold := state.attendance.send_home([person], AWAITING_RESULT, math.inf, cause)):
        deliver = partial(_stop_waiting, hold)
        take_samples(state, {person}, SYMPTOMATIC, settings, cause, deliver, negatives_matter=True)
    else:
        take_samples(state, {person}, SYMPTOMATIC, settings, cause)


def _stop_waiting(hold: Hold, state: State, result: Result) -> None:
    state.attendance.lift(hold, hold.people, result.event)
    act_on(state, result)
