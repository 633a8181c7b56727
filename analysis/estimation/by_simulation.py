"""Fitting by simulation: the runs that look most like the data, and what their settings imply.

This is approximate Bayesian computation. The runs of about the right size are preselected. Among them a regression
learns which features tell of each setting (Fearnhead and Prangle 2012). The runs nearest to the data, in size and in
those predictions, are kept, and their settings are corrected for what distance remains (Beaumont et al. 2002).
"""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from analysis.metrics.measures import Floats

_SHARE_PRESELECTED, _SHARE_KEPT, _FEWEST_KEPT = 0.4, 0.13, 40
_RUNS_PER_CENTRE, _MOST_CENTRES = 10, 300
_PENALTIES = np.geomspace(1e-2, 1e5, 15)
# The regression leans on size before anything else, as real data depart from any model in their finer features.
_WEIGHT_OF_A_SIZE = 10
_STRETCHES = 8


class Features(NamedTuple):
    """Summary statistics: a row for each run, then one for the data. A near run must match `sizes`, all in one unit."""

    sizes: Floats
    details: Floats


class Nearest(NamedTuple):
    """The runs kept, and as `draws` their targets, as they would be had each run given just the data."""

    runs: NDArray[np.intp]
    draws: Floats


def nearest_runs(features: Features, targets: Floats) -> Nearest:
    """Find the runs nearest to the data. `targets` has a row for each run, and each should be roughly normal."""
    gaps = np.linalg.norm(features.sizes[:-1] - features.sizes[-1], axis=1)
    kept = max(round(_SHARE_KEPT * len(targets)), _FEWEST_KEPT)
    preselected = _least(gaps, max(round(_SHARE_PRESELECTED * len(targets)), 2 * kept))
    sizes, details = (matrix[[*preselected, -1]] for matrix in features)
    scaled = np.hstack([_WEIGHT_OF_A_SIZE * _standardised(sizes), _standardised(details)])
    predicted, residuals = _regression(scaled, targets[preselected])
    offsets = (predicted[:-1] - predicted[-1]) / np.maximum(residuals.std(axis=0), 1e-9)
    near = _least((offsets**2).sum(axis=1) + 2 * (gaps[preselected] / (gaps[preselected].mean() or 1)) ** 2, kept)
    return Nearest(preselected[near], predicted[-1] + residuals[near])


def _least(distances: Floats, count: int) -> NDArray[np.intp]:
    """Pick the `count` least, and any tied with the last. Last digits differ between processors, so decide nothing."""
    rounded = distances.round(9)
    order = rounded.argsort(kind="stable")
    return order[rounded[order] <= rounded[order[:count][-1]]]


def _standardised(features: Floats) -> Floats:
    """Standardise features, with the data clipped to the runs' range, beyond which a regression means nothing."""
    runs = features[:-1]
    within = np.clip(features, runs.min(axis=0), runs.max(axis=0))
    return (within - runs.mean(axis=0)) / np.where(runs.std(axis=0) > 1e-9, runs.std(axis=0), np.inf)


def _regression(features: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """Fit a ridge regression on the features and on radial basis functions, and give its predictions and residuals.

    The last row of `features` has no target. Residuals are of each run left out, so that they are not too small. The
    predictions are not: leaving a run out would tell alike runs apart by their own targets.
    """
    runs = len(targets)
    centres = features[np.linspace(0, runs - 1, min(runs // _RUNS_PER_CENTRE, _MOST_CENTRES)).astype(int)]
    distances = scipy.spatial.distance.cdist(features, centres, "sqeuclidean")
    basis = np.hstack([features, 30 * np.exp(-distances / (distances[:runs].mean() or 1))])
    basis -= basis[:runs].mean(axis=0)
    eigenvalues, eigenvectors = np.linalg.eigh(basis[:runs].T @ basis[:runs])
    basis = basis @ eigenvectors
    shrinkage = 1 / (eigenvalues[:, None] + _PENALTIES)
    leverage = basis[:runs] ** 2 @ shrinkage + 1 / runs
    predictions, residuals = [], []
    for target in targets.T:
        fits = target.mean() + basis @ (shrinkage * (basis[:runs].T @ target)[:, None])
        errors = (target[:, None] - fits[:runs]) / (1 - leverage)
        best = (errors**2).mean(axis=0).argmin()
        predictions.append(fits[:, best])
        residuals.append(errors[:, best])
    return np.column_stack(predictions), np.column_stack(residuals)


def outbreak_features(cases: Floats) -> Features:
    """Measure size, timing and burstiness, from cases by run and period. Roots even out the noise of counts.

    The rhythm of the week is left out: in real counts it owes too much to when cases are noticed.
    """
    total, periods = cases.sum(axis=1), cases.shape[1]
    shares, time, so_far = cases / np.maximum(total, 1)[:, None], np.arange(periods), cases.cumsum(axis=1)
    sizes = [so_far[:, quarter[-1]] for quarter in np.array_split(time, min(periods, 4))]
    middle = shares @ time
    found = [np.log1p(total), middle, np.sqrt(np.maximum(shares @ time**2 - middle**2, 0)), (so_far == 0).sum(axis=1)]
    found += [np.sqrt(cases[:, stretch].sum(axis=1)) for stretch in np.array_split(time, min(periods, _STRETCHES))]
    for width in (width for width in (1, 3, 7, 14) if 2 * width <= periods):
        sums = np.lib.stride_tricks.sliding_window_view(cases, width, axis=1).sum(axis=2)
        steps = np.sqrt(sums[:, width:] + 0.4) - np.sqrt(sums[:, :-width] + 0.4)
        found += [np.sqrt(sums.max(axis=1)), steps.std(axis=1), steps.max(axis=1)]
    # The total is the last of the sizes, and counts three times.
    return Features(np.sqrt(np.column_stack([*sizes, total, total])), np.column_stack(found))
