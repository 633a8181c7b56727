"""People with symptoms seek a test of their own, also at weekends and while they are kept at home."""

from des.clock import Phase
from des.policies.sampling import take_samples
from des.recorder import Cause
from des.state import State

SYMPTOMATIC = "symptomatic"


def seek_test(state: State, person: int, cause: Cause) -> None:
    settings = state.scenario.symptomatic_testing
    stream = state.world.draws.stream("seeks test", person)
    if next(stream) < settings.share:
        time = state.clock.now + settings.delay_days.quantile(next(stream))
        state.clock.call_at(time, Phase.SAMPLE, person, take_samples, state, {person}, SYMPTOMATIC, settings, cause)
