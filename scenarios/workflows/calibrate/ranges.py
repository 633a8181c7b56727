"""The settings that a fit varies, and an even spread of scenarios over their ranges."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from analysis.findings import InvalidValues
from des import Scenario, ScenarioError
from des.description import refuse_if_impossible
from des.replicates import profile_of
from des.settings import UnknownSettingError
from optimization.curves import Floats
from scenarios.messages import InputError, note

MOST_SETTINGS = 3
# Each new set of durations costs as much as many runs, so fewer are tried.
_POINTS, _POINTS_IF_DURATIONS_VARY, _TRIES = 512, 96, 33
_CANDIDATES = 100_000
# In standard deviations of a first fit, which is wider than the last.
_REACH, _LEAST_SPREAD = 4, 0.05


class Range(NamedTuple):
    """One setting's uniform prior."""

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
    """The scenarios to run, and where they lie in the ranges."""

    scenarios: dict[int, Scenario]
    """By place in one fixed series of points, so that other cases can use the same runs again."""
    scores: Floats  # By scenario and range: how far along the range it is, on a scale on which that is normal.


class Space:
    """All the scenarios that the ranges allow."""

    def __init__(self, base: Scenario, vary: Mapping[str, Sequence[float]]) -> None:
        if not isinstance(vary, Mapping) or not 1 <= len(vary) <= MOST_SETTINGS:
            raise InputError(
                f"Vary from one to {MOST_SETTINGS} settings, such as transmission.r0 from 0.5 to 4. One school's "
                "cases cannot tell more apart."
            )
        ranges, examples = zip(*(_range(base, str(key), ends) for key, ends in vary.items()), strict=True)
        durations_vary = any(profile_of(example.disease) is not profile_of(base.disease) for example in examples)
        self.ranges: Sequence[Range] = ranges
        self._base, self._most_points = base, _POINTS_IF_DURATIONS_VARY if durations_vary else _POINTS
        self._scores = ndtri(even_spread(_CANDIDATES, len(ranges)))
        self._has_invalid = False

    def values(self, scores: Floats) -> dict[str, Floats]:
        return {varied.key: varied.at(column) for varied, column in zip(self.ranges, ndtr(scores).T, strict=True)}

    def valid_rows(self, posterior: pd.DataFrame) -> pd.DataFrame:
        """Keep the draws that can be run. Valid values may be invalid together once they are corrected."""
        rows = posterior.to_dict("records") if self._has_invalid else []
        return posterior.drop([at for at, row in enumerate(rows) if not isinstance(_with(self._base, row), Scenario)])

    def everywhere(self, runs: int) -> Design:
        design, problems = self._at(np.arange(min(runs, self._most_points // 2)))
        if (invalid := len(problems) / (len(problems) + len(design.scenarios))) > 0.9:
            raise InputError(f"Hardly any values in these ranges are valid together: {problems[0]}")
        if problems:
            note(InvalidValues(invalid, problems[0]))
        return design

    def around(self, first_fits: Sequence[Floats], runs: int) -> Design:
        """Cover evenly all that any of these draws leave possible. Values outside would only have been discarded."""
        distances = np.full(_CANDIDATES, np.inf)
        for draws in first_fits:
            spread = np.atleast_2d(np.cov(draws.T)) + _LEAST_SPREAD**2 * np.eye(len(self.ranges))
            apart = self._scores - draws.mean(axis=0)
            distances = np.minimum(distances, (apart * np.linalg.solve(spread, apart.T).T).sum(axis=1))
        inside = np.maximum(distances, _REACH**2).argsort(kind="stable")
        return self._at(inside[: min(runs, self._most_points)])[0]

    def _at(self, places: NDArray[np.intp]) -> tuple[Design, list[ScenarioError]]:
        values = self.values(self._scores[places])
        tried = {
            place: _with(self._base, {key: float(column[row]) for key, column in values.items()})
            for row, place in enumerate(places.tolist())
        }
        valid = {place: outcome for place, outcome in tried.items() if isinstance(outcome, Scenario)}
        self._has_invalid |= len(valid) < len(tried)
        return Design(valid, self._scores[list(valid)]), [
            outcome for outcome in tried.values() if isinstance(outcome, ScenarioError)
        ]


def even_spread(count: int, dimensions: int) -> Floats:
    """Spread points by steps of irrational length around each axis, which leave no large gap in any direction."""
    steps = np.array([(5**0.5 - 1) / 2, 2**0.5 - 1, 3**0.5 - 1, 7**0.5 - 2][:dimensions])
    return (0.5 + np.arange(count)[:, None] * steps) % 1


def _range(base: Scenario, key: str, ends: Any) -> tuple[Range, Scenario]:
    """With a scenario that has one valid value from it."""
    is_pair = isinstance(ends, Sequence | np.ndarray) and len(ends) == 2
    if not (is_pair and all(isinstance(end, Real) and math.isfinite(end) for end in ends) and ends[0] < ends[1]):
        raise InputError(f"The range of {key} needs two numbers, the lower first, not {ends!r:.40}.")
    low, high = map(float, ends)
    inside = (low + (high - low) * even_spread(_TRIES, 1)[:, 0]).tolist()
    problems = []
    for value in [*inside, *sorted({round(point) for point in inside if low <= round(point) <= high})]:
        if isinstance(tried := _with(base, {key: value}), Scenario):
            stored: Any = reduce(lambda table, part: table.get(part, {}), key.split("."), tried.settings())
            if type(stored) not in (int, float):
                raise InputError(f"{key} is not a number, so it cannot be varied over a range.")
            _require_within_limits(base, found := Range(key, low, high, isinstance(stored, int)))
            return found, tried
        problems.append(tried)
    if isinstance(problems[0], UnknownSettingError):
        raise InputError(str(problems[0]))
    raise InputError(f"{key} cannot be varied from {low:g} to {high:g}: {problems[0]}")


def _require_within_limits(base: Scenario, varied: Range) -> None:
    """An end may itself be ruled out, as 0 is for a length of time, so values just inside the ends are tried."""
    for value in varied.at(np.array([1e-9, 1 - 1e-9])).tolist():
        try:
            base.changed({varied.key: int(value) if varied.is_whole else value})
        except ScenarioError as problem:
            if problem.key == varied.key:
                span = f"from {varied.low:,.10g} to {varied.high:,.10g}"
                raise InputError(f"{varied.key} cannot be varied {span}: {problem}") from None


def _with(base: Scenario, values: Mapping[str, float]) -> Scenario | ScenarioError:
    try:
        refuse_if_impossible(scenario := base.changed(values))
    except ScenarioError as problem:
        return problem
    return scenario
