"""Confirmatory tests, which undo what a false positive set off."""

from functools import partial

from des.engine.records import Result
from des.engine.state import ResultHandler, State
from des.settings.scenario import Scenario
from des.settings.testing import Sampling
from des.testing import new_cases
from des.testing.sampling import Sampler
from des.vocabulary import CONFIRMATORY


def delivery(scenario: Scenario, confirm: Sampling | None) -> ResultHandler:
    """Give the handler of a programme's results, which confirms positives if that is set."""
    if confirm is None:
        return new_cases.act_on
    return partial(_act_and_confirm, Sampler(scenario, CONFIRMATORY, confirm, negatives_matter=True))


def _act_and_confirm(second_test: Sampler, state: State, first: Result) -> None:
    if first.positive:
        first.awaits_confirmation = True
        new_cases.act_on(state, first)
        second_test.take(state, {first.person}, first.event, partial(_settle, first))


def _settle(first: Result, state: State, second: Result) -> None:
    if second.positive:
        new_cases.confirm(state, first)
    else:
        new_cases.withdraw(state, first, second.event)
