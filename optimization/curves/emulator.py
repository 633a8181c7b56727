"""Predicting many schools from a few, one quantity at a time, and choosing those few."""

from functools import cache
from itertools import product

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from optimization.curves.gaussian_process import GaussianProcess, Hyperparameters, Prior, Schools, covariances
from optimization.curves.risk import Floats

_CANDIDATES = [Hyperparameters(*pair) for pair in product((0.01, 0.03, 0.1, 0.3), (0.7, 1.5))]
_LEAST_NOISE, _SCORING_STEPS, _LONGEST_STEP = 0.01, 5, 10


def scaled(features: Floats, least_range: ArrayLike = 0) -> Floats:
    """Scale each column from -1 to 1. One that varies by less than its `least_range` fills only part of that."""
    low, high = features.min(axis=0), features.max(axis=0)
    width = np.maximum(high - low, least_range)
    return np.asarray((2 * features - low - high) / np.where(width > 0, width, 1))


def spread_out(features: Floats, count: int) -> NDArray[np.int64]:
    """Choose rows that cover the space: each is the farthest from those before it, so all extremes are included."""
    chosen = [int(np.linalg.norm(features - features.mean(axis=0), axis=1).argmin())]
    distance = np.linalg.norm(features - features[chosen[0]], axis=1)
    while len(chosen) < count and distance.max() > 0:
        chosen.append(int(distance.argmax()))
        distance = np.minimum(distance, np.linalg.norm(features - features[chosen[-1]], axis=1))
    return np.sort(chosen)


class Emulator:
    """A predictor from estimates at the `known` features to the `wanted` ones, for each column on its own."""

    def __init__(self, known: Floats, wanted: Floats) -> None:
        here, there = (Schools(features, np.zeros(len(features))) for features in (known, wanted))
        self._within = {chosen: covariances(here, here, chosen)[0] for chosen in _CANDIDATES}
        self._across, self._wanted = cache(lambda chosen: covariances(there, here, chosen)[0]), wanted

    def values(self, estimates: Floats, relative_errors: Floats) -> Floats:
        columns = zip(estimates.T, relative_errors.T, strict=True)
        return np.column_stack([self._fit(values, errors**2)[1] for values, errors in columns])

    def moments(self, means: Floats, variances: Floats, runs: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of an outcome, from its sample moments over so many `runs` at each known point.

        A point's noise comes from the fitted moments and its number of runs, never from its own runs: two of those
        can agree by chance, and would then be taken for exact.
        """
        found = [self._moments(mean, variance, runs) for mean, variance in zip(means.T, variances.T, strict=True)]
        return np.column_stack([mean for mean, _ in found]), np.column_stack([variance for _, variance in found])

    def _moments(self, mean: Floats, variance: Floats, runs: Floats) -> tuple[Floats, Floats]:
        seen = mean > 0
        if not seen.any():
            return np.zeros(len(self._wanted)), np.zeros(len(self._wanted))
        squared_cv = np.full(len(runs), np.average(variance[seen] / mean[seen] ** 2, weights=runs[seen]))
        for _ in range(2):
            mean_here, mean_there = self._fit(mean, squared_cv / runs)
            # The noise of a sample variance grows with the excess kurtosis, which for a gamma is 6 CV squared.
            variance_here, variance_there = self._fit(variance, 2 / np.maximum(runs - 1, 1) + 6 * squared_cv / runs)
            squared_cv = variance_here / mean_here**2
        return mean_there, variance_there

    def _fit(self, values: Floats, relative_variances: Floats) -> tuple[Floats, Floats]:
        """Fit at the known and the wanted points. The estimates' logs, which are too low, only give a start."""
        if not values.any():
            return np.zeros(len(values)), np.zeros(len(self._wanted))
        noise = np.diag(relative_variances + _LEAST_NOISE**2)
        priors = [
            Prior(chosen, within, scipy.linalg.cho_factor(within + noise)) for chosen, within in self._within.items()
        ]
        process = GaussianProcess(np.log(np.where(values > 0, values, values[values > 0].min())), _LONGEST_STEP)
        residuals = np.zeros(len(values))
        for _ in range(_SCORING_STEPS):
            process.choose_prior(priors, residuals)
            process.step(residuals)
            residuals = values / np.exp(process.logs) - 1
        return np.exp(process.logs), np.exp(self._across(process.prior.hyperparameters) @ process.weights())
