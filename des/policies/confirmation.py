"""Confirmatory tests, which undo what a false positive set off."""

from functools import partial

from des.settings.scenario import CONFIRMATORY, Scenario
from des.settings.testing import Sampling
from des.state import Result, ResultHandler, State
from des.testing.sampling import Sampler, act_on


def delivery(scenario: Scenario, confirm: Sampling | None) -> ResultHandler:
    """How a programme's results are handled."""
    if confirm is None:
        return act_on
    return partial(_act_and_confirm, Sampler(scenario, CONFIRMATORY, confirm, negatives_matter=True))


def _act_and_confirm(second_test: Sampler, state: State, first: Result) -> None:
    if first.positive:
        act_on(state, first)
        second_test.take(state, {first.person}, first.event, partial(_withdraw_if_negative, first))


def _withdraw_if_negative(first: Result, state: State, second: Result) -> None:
    if not second.positive:
        first.withdrawn = True
        for hold in first.holds:
            state.attendance.lift(hold, hold.people, second.event)
