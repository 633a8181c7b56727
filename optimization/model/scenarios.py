"""How a plan's outcomes in several scenarios become one number."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd

from optimization.curves.risk import Floats
from optimization.curves.table import PROBABILITY, numbers
from optimization.errors import AllocationError

OverScenarios = Literal["worst", "expected", "cvar"]
_ROUNDING = 1e-3


@dataclass(frozen=True)
class ScenarioWeighting:
    """A way to make one number from the scenarios' outcomes: the worst, the expectation or the CVaR."""

    over: OverScenarios
    probabilities: Floats
    tail_level: float

    def of(self, values: Floats) -> float:
        """Combine `values`, which are by scenario.

        CVaR is the mean of the worst `1 - tail_level` of the probability.
        """
        if self.over == "worst":
            return float(values.max())
        order, tail = np.argsort(-values), 1 - self.tail_level * (self.over == "cvar")
        in_tail = np.diff(np.minimum(np.cumsum(self.probabilities[order]), tail), prepend=0)
        return float(in_tail @ values[order] / tail)


ONE_SCENARIO = ScenarioWeighting("worst", np.ones(1), 0)


def weighting_for(
    scenarios: list[str],
    curves: pd.DataFrame,
    over: OverScenarios,
    given: Mapping[str, float] | None,
    tail_level: float,
) -> ScenarioWeighting:
    """Check how scenarios are to be weighed, and fill in their probabilities."""
    if over not in get_args(OverScenarios):
        raise AllocationError(f"There is no way to weigh scenarios called {over!r}. Choose worst, expected or cvar.")
    if not 0 <= tail_level < 1:
        raise AllocationError(f"The tail's level must be at least 0 and below 1, such as 0.8; not {tail_level!r}.")
    if len(scenarios) < 2:
        if over != "worst" or given:
            raise AllocationError("Weighing scenarios needs curves for two or more, named in a column called scenario.")
        return ONE_SCENARIO
    return ScenarioWeighting(over, _probabilities(scenarios, given or _in_table(curves)), tail_level)


def _in_table(curves: pd.DataFrame) -> dict[str, float]:
    if PROBABILITY not in curves:
        return {}
    values = pd.Series(numbers(curves, PROBABILITY, most=1, optional=True), curves["scenario"].astype(str)).dropna()
    found = values.groupby(level=0).unique()
    for name, chances in found[found.map(len) > 1].items():
        raise AllocationError(f"The scenario {name} has a probability of both {chances[0]:g} and {chances[1]:g}.")
    return {str(name): float(chances[0]) for name, chances in found.items()}


def _probabilities(scenarios: list[str], given: Mapping[str, float]) -> Floats:
    """Those that are not given share what is left equally."""
    for name, chance in given.items():
        if name not in scenarios:
            raise AllocationError(f"There is a probability for {name!r}. The scenarios are: {', '.join(scenarios)}.")
        if not 0 <= chance <= 1:
            raise AllocationError(f"The probability of {name} must be from 0 to 1, not {chance!r}.")
    left, others = 1 - sum(given.values()), len(scenarios) - len(given)
    if left < -_ROUNDING or (left > _ROUNDING and not others):
        raise AllocationError(f"The probabilities of the scenarios add up to {1 - left:.4g}, and not to 1.")
    chances = np.array([given.get(name, max(left, 0) / (others or 1)) for name in scenarios], dtype=float)
    return chances / chances.sum()
