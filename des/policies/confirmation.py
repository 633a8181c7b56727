"""Confirmatory tests, which undo what a false positive set off."""

from functools import partial

from des.settings.scenario import CONFIRMATORY
from des.settings.testing import Sampling
from des.state import Result, ResultHandler, State
from des.testing.sampling import act_on, take_samples


def delivery(confirm: Sampling | None) -> ResultHandler:
    """How a programme's results are handled."""
    return act_on if confirm is None else partial(_act_and_confirm, confirm)


def _act_and_confirm(confirm: Sampling, state: State, first: Result) -> None:
    if first.positive:
        act_on(state, first)
        deliver = partial(_withdraw_if_negative, first)
        take_samples(state, {first.person}, CONFIRMATORY, confirm, first.event, deliver, negatives_matter=True)


def _withdraw_if_negative(first: Result, state: State, second: Result) -> None:
    if not second.positive:
        first.withdrawn = True
        for hold in first.holds:
            state.attendance.lift(hold, hold.people, second.event)
