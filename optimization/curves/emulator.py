"""Predicting many schools from a few: a Gaussian process around a quadratic trend, on a log scale."""

from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist

from optimization.curves.risk import Floats

# Prior standard deviations, with each feature scaled to run from -1 to 1. The likelihood picks the last two.
_CONSTANT, _LINEAR, _QUADRATIC = 10.0, 2.0, 0.3
_WIGGLES, _LENGTHS = (0.01, 0.03, 0.1, 0.3), (0.7, 1.5)


def scaled(features: Floats) -> Floats:
    """Each column from -1 to 1, or 0 throughout if it does not vary."""
    low, high = features.min(axis=0), features.max(axis=0)
    return np.asarray((2 * features - low - high) / np.where(high > low, high - low, 1))


def spread_out(features: Floats, count: int) -> NDArray[np.int64]:
    """Rows that cover the space: each is the farthest from those before it, so the extremes are all included."""
    chosen = [int(np.linalg.norm(features - features.mean(axis=0), axis=1).argmin())]
    distance = np.linalg.norm(features - features[chosen[0]], axis=1)
    while len(chosen) < count and distance.max() > 0:
        chosen.append(int(distance.argmax()))
        distance = np.minimum(distance, np.linalg.norm(features - features[chosen[-1]], axis=1))
    return np.sort(chosen)


def predict(known: Floats, values: Floats, relative_errors: Floats, wanted: Floats) -> Floats:
    """`values` has a column of estimates for each quantity. Those of 0 have no log, and are passed over."""
    predictions = np.zeros((len(wanted), values.shape[1]))
    for column in range(values.shape[1]):
        usable = values[:, column] > 0
        if usable.any():
            noise = np.maximum(relative_errors[usable, column], 0.005) ** 2
            # The log of a noisy estimate is too low, by half its variance.
            logs = np.log(values[usable, column]) + np.minimum(noise, 0.25) / 2
            predictions[:, column] = np.exp(_posterior_mean(known[usable], logs, noise, wanted))
    return predictions


def _posterior_mean(known: Floats, values: Floats, noise: Floats, wanted: Floats) -> Floats:
    fits = []
    for wiggle, length in product(_WIGGLES, _LENGTHS):
        factor = cho_factor(_covariance(known, known, wiggle, length) + np.diag(noise))
        weights = cho_solve(factor, values)
        fits.append((values @ weights / 2 + np.log(np.diag(factor[0])).sum(), wiggle, length, weights))
    _, wiggle, length, weights = min(fits, key=lambda fit: fit[0])
    return np.asarray(_covariance(wanted, known, wiggle, length) @ weights)


def _covariance(one: Floats, other: Floats, wiggle: float, length: float) -> Floats:
    inner = one @ other.T
    local = wiggle**2 * np.exp(-cdist(one, other, "sqeuclidean") / (2 * length**2))
    return np.asarray(_CONSTANT**2 + _LINEAR**2 * inner + _QUADRATIC**2 * inner**2 + local)
