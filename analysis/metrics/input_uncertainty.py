"""What uncertain inputs leave open: the range of an average over many terms, and each policy's chance of being best.

A run shows the average for its own inputs only through much noise, so the runs are regressed on their inputs, as in
Strong, Oakley and Brennan 2014. A wild bootstrap adds what the runs leave unknown about that regression.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.special import ndtri

from analysis.metrics.measures import Floats
from analysis.metrics.regression import KernelRidge

RANGE_ENDS = (0.05, 0.95)
_RESAMPLES, _MOST_CENTRES, _MOST_ROWS, _MOST_VALUES = 100, 40, 500, 4_000_000
# Of the average spread. A stretch in which no run differs must not take all the weight.
_LEAST_SPREAD = 0.3
# The penalty that predicts best flattens the curve, and so narrows its range (Hall 1992).
_UNDERSMOOTHING = 5


def drawn_columns(runs: pd.DataFrame) -> list[str]:
    """List the columns of some runs that hold a setting. No outcome's name has a dot."""
    return [name for name in runs if "." in name]


def inputs_of(runs: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Gather the settings that were drawn in any of some scenarios' runs. Those in one order count once."""
    found: dict[bytes, pd.Series[float]] = {}
    for column in (table[name] for table in runs for name in drawn_columns(table)):
        order = column.rank() if pd.api.types.is_numeric_dtype(column) else pd.Series(column.map(repr).factorize()[0])
        found.setdefault(order.to_numpy().tobytes(), column)
    return pd.DataFrame(dict(enumerate(found.values())))


def input_ranges(inputs: pd.DataFrame, outcomes: Floats) -> Floats:
    """Give the two ends of the range that holds 90% of each column's averages, over the inputs' values.

    Both tables have a row for each run. A column with a missing value gets no range.
    """
    ends, whole = np.full((2, outcomes.shape[1]), np.nan), ~np.isnan(outcomes).any(axis=0)
    if len(outcomes) > 1 and whole.any():
        ends[:, whole] = np.quantile(_averages(inputs, outcomes[:, whole], shared=False), RANGE_ENDS, axis=0)
    # A regression may pass below 0, where no run can.
    return np.clip(ends, outcomes.min(axis=0), outcomes.max(axis=0))


def chances_of_being_best(inputs: pd.DataFrame, outcomes: Floats) -> Floats:
    """Give the share of the inputs' values at which each column has the lowest average. Equals share it."""
    distinct, owners, counts = np.unique(outcomes, axis=1, return_inverse=True, return_counts=True)
    # What all policies share in a run is noise that cannot change their order.
    lowest = _averages(inputs, distinct - distinct.mean(axis=1, keepdims=True), shared=True).argmin(axis=1)
    return (np.bincount(lowest, minlength=len(counts)) / len(lowest) / counts)[owners.ravel()]


def _averages(inputs: pd.DataFrame, outcomes: Floats, *, shared: bool) -> Floats:
    """Draw each column's average at the runs' inputs, a row for each draw."""
    scores, (runs, columns) = _normal_scores(inputs), outcomes.shape
    regression = KernelRidge.fitted_to(scores, outcomes, _MOST_CENTRES)
    fitted = regression.predict(outcomes, regression.penalties(outcomes, shared=shared), scores)
    # Large outbreaks vary far more than small ones, and would drown them. Weights by variance would flatten their end.
    misses = np.abs(outcomes - fitted)
    misses = (misses / np.maximum(misses.mean(axis=0), 1e-300)).mean(axis=1, keepdims=True)
    spread = regression.predict(misses, regression.penalties(misses, shared=True), scores)[:, 0]
    regression = KernelRidge.fitted_to(scores, outcomes, _MOST_CENTRES, 1 / np.maximum(spread, _LEAST_SPREAD))
    penalties = regression.penalties(outcomes, shared=shared) / _UNDERSMOOTHING
    fitted = regression.predict(outcomes, penalties, scores)
    residuals = (outcomes - fitted) / np.sqrt(1 - regression.leverages(penalties))
    generator, rows = np.random.default_rng(0), min(runs, _MOST_ROWS, _MOST_VALUES // (_RESAMPLES * columns) + 1)
    draws = []
    for _ in range(_RESAMPLES):
        at = generator.choice(runs, rows, replace=False)
        error = regression.predict(generator.choice([-1, 1], (runs, 1)) * residuals, penalties, scores[at])
        draws.append(fitted[at] + error)
    return np.vstack(draws)


def _normal_scores(inputs: pd.DataFrame) -> Floats:
    """Put numbers on the scale of their ranks, so that a long tail does no harm. Other values get a column each."""
    numbers = inputs.select_dtypes("number")
    others = [pd.get_dummies(inputs[name].map(repr)).to_numpy(float) for name in inputs if name not in numbers]
    return np.hstack([ndtri((numbers.rank().to_numpy(float) - 0.5) / len(inputs)), *others])
