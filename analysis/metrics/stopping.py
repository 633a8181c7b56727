"""How many runs a comparison needs before its differences are as exact as was asked, and their intervals hold."""

import numpy as np
from scipy.special import stdtrit

from analysis.metrics.measures import Floats

# Student's interval holds for a skewed outcome from about 28 + 25 skewness² runs (Sugden, Smith and Jones 2000).
_FEWEST_RUNS, _RUNS_PER_SQUARED_SKEWNESS = 28, 25
# What has not happened in n runs has a chance below 3 / n.
_RULE_OF_THREE = 3
# Skewness asks for at most this many times those runs, or a difference that is rare and slight would never be done.
_MOST_FOR_SKEWNESS = 10


def widest_half_width(values: Floats) -> float:
    """Give the widest 95% half-width of any scenario's difference from the first. `values` are by run and scenario."""
    count = len(values)
    return float(stdtrit(count - 1, 0.975) * _differences(values).std(axis=0, ddof=1).max() / np.sqrt(count))


def runs_needed(values: Floats, precision: float) -> float:
    """Estimate the runs in all that bring every difference from the first scenario to within `precision`.

    A small sample of outbreaks tends to miss the large ones, and so looks exact too soon. Two more rules guard
    against that: one for skewed differences, and one for scenarios that have not yet differed at all.
    """
    if len(values) < _FEWEST_RUNS:
        return _FEWEST_RUNS
    deviations = _differences(values) - _differences(values).mean(axis=0)
    variances = (deviations**2).mean(axis=0)
    squared_skewness = (deviations**3).mean(axis=0) ** 2 / np.where(variances > 0, variances, 1) ** 3
    # After so many, a difference as large as the largest outbreak is too rare to move the mean by the precision.
    for_the_unseen = _RULE_OF_THREE * max(values.max(), 1) / precision
    for_skewness = np.minimum(_RUNS_PER_SQUARED_SKEWNESS * squared_skewness, _MOST_FOR_SKEWNESS * for_the_unseen)
    for_the_shape = np.where(variances > 0, _FEWEST_RUNS + for_skewness, for_the_unseen).max()
    return float(max(len(values) * np.square(widest_half_width(values) / precision), for_the_shape))


def _differences(values: Floats) -> Floats:
    return values[:, 1:] - values[:, :1]
