"""How many runs a comparison needs before its differences are as exact as was asked, and their intervals hold."""

import numpy as np
from scipy.special import stdtrit

from analysis.metrics.measures import Floats

# Student's interval holds for a skewed outcome from about 28 + 25 skewness² runs (Sugden, Smith and Jones 2000).
# A sample understates its skewness, so the second term is doubled.
_FEWEST_RUNS, _RUNS_PER_SQUARED_SKEWNESS = 28, 50
# What has not happened in n runs has a chance below 3 / n.
_RULE_OF_THREE = 3
_NEGLIGIBLE = 0.1  # Of the precision.


def widest_half_width(values: Floats) -> float:
    """Give the widest 95% half-width of any scenario's difference from the first. `values` are by run and scenario."""
    count = len(values)
    return float(stdtrit(count - 1, 0.975) * _differences(values).std(axis=0, ddof=1).max() / np.sqrt(count))


def runs_needed(values: Floats, precision: float) -> float:
    """Estimate the runs in all that bring every difference from the first scenario to within `precision`.

    A small sample of outbreaks tends to miss the large ones, and so looks exact too soon. Skewed differences, and
    those that have not yet varied, get more runs, until even the largest outbreak would be too rare to matter.
    """
    if len(values) < _FEWEST_RUNS:
        return _FEWEST_RUNS
    deviations = _differences(values) - _differences(values).mean(axis=0)
    variances = (deviations**2).mean(axis=0)
    squared_skewness = np.square((deviations**3).mean(axis=0)) / variances**3 if variances.all() else np.full(1, np.inf)
    for_the_unseen = _RULE_OF_THREE * max(values.max(), 1) / (_NEGLIGIBLE * precision)
    for_the_shape = _FEWEST_RUNS + min(_RUNS_PER_SQUARED_SKEWNESS * squared_skewness.max(), for_the_unseen)
    return float(max(len(values) * np.square(widest_half_width(values) / precision), for_the_shape))


def _differences(values: Floats) -> Floats:
    return values[:, 1:] - values[:, :1]
