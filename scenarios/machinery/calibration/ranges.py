"""The settings that a fit varies, and an even spread of scenarios over their ranges."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from des import Scenario, ScenarioError
from des.preview import refuse_if_impossible
from des.replicates import profile_of
from optimization.curves import Floats
from scenarios.machinery.messages import InputError, note

MOST_SETTINGS = 3
# Each new set of durations costs as much as many runs.
_POINTS, _POINTS_WITH_OWN_DURATIONS, _TRIES = 1024, 128, 33


class Range(NamedTuple):
    """Before the data, every value in it is as likely as any other."""

    key: str
    low: float
    high: float
    is_whole: bool = False

    def at(self, shares: Floats) -> Floats:
        if self.is_whole:
            first, last = math.ceil(self.low), math.floor(self.high)
            return np.minimum(first + np.floor(shares * (last - first + 1)), last)
        return self.low + shares * (self.high - self.low)


class Design(NamedTuple):
    ranges: list[Range]
    scenarios: list[Scenario]
    scores: Floats
    """By scenario and range: its place in the range, on a scale on which the places are normal."""

    def values(self, scores: Floats) -> dict[str, Floats]:
        """Kept within the values that were run."""
        shares = ndtr(np.clip(scores, self.scores.min(axis=0), self.scores.max(axis=0)))
        return {own.key: own.at(column) for own, column in zip(self.ranges, shares.T, strict=True)}


def design_for(base: Scenario, vary: Mapping[str, Sequence[float]], runs: int) -> Design:
    if not isinstance(vary, Mapping) or not 1 <= len(vary) <= MOST_SETTINGS:
        raise InputError(
            f"Vary from one to {MOST_SETTINGS} settings, such as transmission.r0 from 0.5 to 4. One school's cases "
            "cannot tell more apart."
        )
    ranges, examples = zip(*(_range(base, str(key), ends) for key, ends in vary.items()), strict=True)
    has_own_durations = any(profile_of(own.disease) is not profile_of(base.disease) for own in examples)
    shares = even_spread(min(runs, _POINTS_WITH_OWN_DURATIONS if has_own_durations else _POINTS), len(ranges))
    values = np.column_stack([own.at(column) for own, column in zip(ranges, shares.T, strict=True)])
    tried = [_with(base, dict(zip(map(str, vary), row, strict=True))) for row in values.tolist()]
    valid = np.array([isinstance(own, Scenario) for own in tried])
    if not valid.all():
        problem = tried[int(valid.argmin())]
        if valid.mean() < 0.1:
            raise InputError(f"Hardly any values in these ranges are valid together: {problem}")
        note(f"{1 - valid.mean():.0%} of the values in these ranges are not valid, and are left out: {problem}")
    return Design(list(ranges), [own for own in tried if isinstance(own, Scenario)], ndtri(shares[valid]))


def even_spread(count: int, dimensions: int) -> Floats:
    """Steps of irrational length around each axis, which leave no large gap in any direction."""
    steps = np.array([(5**0.5 - 1) / 2, 2**0.5 - 1, 3**0.5 - 1][:dimensions])
    return (0.5 + np.arange(count)[:, None] * steps) % 1


def _range(base: Scenario, key: str, ends: Any) -> tuple[Range, Scenario]:
    """With a scenario that has one valid value from it."""
    is_pair = isinstance(ends, Sequence | np.ndarray) and len(ends) == 2
    if not (is_pair and all(isinstance(end, Real) and math.isfinite(end) for end in ends) and ends[0] < ends[1]):
        raise InputError(f"The range of {key} needs two numbers, the lower first, not {ends!r:.40}.")
    low, high = map(float, ends)
    inside = (low + (high - low) * even_spread(_TRIES, 1)[:, 0]).tolist()
    problems = []
    for value in [*inside, *sorted({round(own) for own in inside if low <= round(own) <= high})]:
        if isinstance(tried := _with(base, {key: value}), Scenario):
            stored: Any = reduce(lambda table, part: table.get(part, {}), key.split("."), tried.settings())
            if type(stored) not in (int, float):
                raise InputError(f"{key} is not a number, so it cannot be varied over a range.")
            return Range(key, low, high, isinstance(stored, int)), tried
        problems.append(tried)
    raise InputError(f"{key} cannot be varied from {low:g} to {high:g}: {problems[0]}")


def _with(base: Scenario, values: Mapping[str, float]) -> Scenario | ScenarioError:
    try:
        refuse_if_impossible(scenario := base.changed(values))
    except ScenarioError as problem:
        return problem
    return scenario
