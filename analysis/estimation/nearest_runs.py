"""Fitting by simulation: the runs that look most like the data, and what their settings imply.

This is approximate Bayesian computation. A regression over all the runs learns which features tell of each setting
(Fearnhead and Prangle 2012). The runs nearest to the data in its predictions are kept, and their settings are
corrected for what distance remains (Beaumont, Zhang and Balding 2002).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

Floats = NDArray[np.float64]
_SHARE_KEPT, _FEWEST_KEPT = 0.05, 50
_RUNS_PER_CENTRE, _MOST_CENTRES = 10, 300
_PENALTIES = np.geomspace(1e-3, 1e4, 15)
_STRETCHES = 12


class Nearest(NamedTuple):
    runs: NDArray[np.intp]
    draws: Floats
    """Their targets, as they would be had each run given just the data."""


def nearest_runs(features: Floats, observed: Floats, targets: Floats) -> Nearest:
    """`features` and `targets` have a row for each run. A target should be roughly normal over the runs."""
    predicted = _predictions(np.vstack([features, observed]), targets)
    residuals = targets - predicted[:-1]
    offsets = (predicted[:-1] - predicted[-1]) / np.maximum(residuals.std(axis=0), 1e-9)
    kept = max(round(_SHARE_KEPT * len(targets)), _FEWEST_KEPT)
    runs = np.linalg.norm(offsets, axis=1).round(9).argsort(kind="stable")[:kept]
    # What the overall regression misses here is fitted as a trend, which is damped where the runs hardly differ.
    near, own = offsets[runs] - offsets[runs].mean(axis=0), residuals[runs]
    slopes = np.linalg.solve(near.T @ near + 0.05 * len(runs) * np.eye(near.shape[1]), near.T @ own)
    return Nearest(runs, predicted[-1] + own - offsets[runs] @ slopes)


def _predictions(features: Floats, targets: Floats) -> Floats:
    """Ridge regression on the features and on bumps around some runs. Each run is predicted without itself.

    The last row of `features` has no target.
    """
    runs = len(targets)
    spread = features[:runs].std(axis=0)
    scaled = (features - features[:runs].mean(axis=0)) / np.where(spread > 0, spread, np.inf)
    centres = scaled[np.linspace(0, runs - 1, min(runs // _RUNS_PER_CENTRE, _MOST_CENTRES)).astype(int)]
    distances = cdist(scaled, centres, "sqeuclidean")
    basis = np.hstack([scaled / 3, np.exp(-distances / (distances[:runs].mean() or 1))])
    basis -= basis[:runs].mean(axis=0)
    strengths, axes = np.linalg.eigh(basis[:runs].T @ basis[:runs])
    basis = basis @ axes
    shrinkage = 1 / (strengths[:, None] + _PENALTIES)
    leverage = basis[:runs] ** 2 @ shrinkage + 1 / runs
    columns = []
    for target in targets.T:
        fits = target.mean() + basis @ (shrinkage * (basis[:runs].T @ target)[:, None])
        errors = (target[:, None] - fits[:runs]) / (1 - leverage)
        best = (errors**2).mean(axis=0).argmin()
        columns.append([*(target - errors[:, best]), fits[-1, best]])
    return np.array(columns).T


def outbreak_features(cases: Floats, weekdays: NDArray[np.int64]) -> Floats:
    """Size, timing and burstiness, from cases by run and period. Roots even out the noise of counts."""
    total, periods = cases.sum(axis=1), cases.shape[1]
    shares, time = cases / np.maximum(total, 1)[:, None], np.arange(periods)
    middle = shares @ time
    found = [np.sqrt(total), np.log1p(total), middle, np.sqrt(np.maximum(shares @ time**2 - middle**2, 0))]
    found += [(cases.cumsum(axis=1) == 0).sum(axis=1), (cases == 0).sum(axis=1), np.sqrt(cases[:, -2:].sum(axis=1))]
    found += [np.sqrt(cases[:, own].sum(axis=1)) for own in np.array_split(time, min(periods, _STRETCHES))]
    # Spread at school leaves a weekly rhythm that spread outside it does not.
    found += [shares[:, weekdays == day].sum(axis=1) for day in np.unique(weekdays)[1:]]
    for width in (own for own in (1, 2, 4, 7, 14) if 2 * own <= periods):
        sums = np.lib.stride_tricks.sliding_window_view(cases, width, axis=1).sum(axis=2)
        steps = np.sqrt(sums[:, width:] + 0.4) - np.sqrt(sums[:, :-width] + 0.4)
        found += [np.sqrt(sums.max(axis=1)), steps.std(axis=1), steps.max(axis=1)]
    return np.column_stack(found)
