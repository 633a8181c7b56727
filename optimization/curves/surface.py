"""One smooth surface through the runs of a family of schools, at all levels of testing at once.

There is a Gaussian process for the mean and one for the squared coefficient of variation, whose errors are
nearly independent. A school's levels share their random numbers, so many runs at one also steady the others.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy

from optimization.curves.gaussian_process import (
    GaussianProcess,
    Hyperparameters,
    Prior,
    Schools,
    covariances,
    variances,
)
from optimization.curves.risk import Floats

_PASSES, _SCORING_STEPS, _LONGEST_STEP = 2, 3, 3
# Until there are more runs than this, they are taken to be correlated as they usually are.
_PRIOR_RUNS = 30


_LEAST_NOISE, _MOST_PIVOTS = 0.003, 200
_CANDIDATES = [
    *(Hyperparameters(amplitude, 1.5, 0.3) for amplitude in (0.02, 0.06)),
    *(Hyperparameters(*pair) for pair in product((0.02, 0.06, 0.2, 0.6), (0.7, 1.5))),
]
_SHARPER_CURVES = (1.2, 0.6)


class Moments(NamedTuple):
    """The mean and variance by draw, school and share. Draw 0 is the estimate; the others are from the posterior."""

    mean: Floats
    variance: Floats


def fit_surface(
    known: Schools, levels: Floats, runs: Sequence[Sequence[Floats]], wanted: Schools, shares: Floats, draws: int = 0
) -> Moments:
    """Fit `runs`, by known school and level, and predict. A level with more runs has the same replicates first."""
    flat = [samples for school in runs for samples in school]
    means = np.array([samples.mean() for samples in flat])
    counts = np.array([[len(samples) for samples in school] for school in runs])
    if not means.any():
        return Moments(*np.zeros((2, draws + 1, len(wanted.nuggets), len(shares))))
    squares = np.array([np.mean(samples**2) for samples in flat])
    seen = means > 0
    typical = np.average(squares[seen] / means[seen] ** 2 - 1, weights=counts.ravel()[seen])
    height = _Surface(known, levels, np.log(np.where(seen, means, means[seen].min())))
    spread = _Surface(known, levels, np.full(len(flat), np.log(max(typical, 0.01))))
    for _ in range(_PASSES):
        cv = np.exp(spread.logs / 2)
        scores = [
            (samples / mean - 1) / size for samples, mean, size in zip(flat, np.exp(height.logs), cv, strict=True)
        ]
        height.set_noise(_noise(scores, cv, counts, levels, rescale=False), means / np.exp(height.logs) - 1)
        for _ in range(_SCORING_STEPS):
            height.step(means / np.exp(height.logs) - 1)

        errors = [samples / mean - 1 for samples, mean in zip(flat, np.exp(height.logs), strict=True)]
        squared, linear = np.array([[np.mean(error**2), error.mean()] for error in errors]).T
        # For a gamma distribution, this is the noise of the squared coefficient of variation.
        sizes = np.sqrt(2 * (1 + cv**2))
        scores = [((error / v) ** 2 - 1 - 2 * error) / size for error, v, size in zip(errors, cv, sizes, strict=True)]
        spread.set_noise(_noise(scores, sizes, counts, levels, rescale=True), squared / cv**2 - 1 - 2 * linear)
        for _ in range(_SCORING_STEPS):
            spread.step(squared / np.exp(spread.logs) - 1 - 2 * linear)
    generator = np.random.default_rng(0)
    mean = np.minimum(np.exp(height.predict(wanted, shares, draws, generator)), 1)
    return Moments(mean, np.minimum(mean**2 * np.exp(spread.predict(wanted, shares, draws, generator)), mean))


class _Surface(GaussianProcess):
    """The process over schools and levels of testing: a height and a shape for each school's curve."""

    def __init__(self, known: Schools, levels: Floats, logs: Floats) -> None:
        super().__init__(logs, _LONGEST_STEP)
        self._known, self._levels = known, levels

    def set_noise(self, noise: Floats, residuals: Floats) -> None:
        """Choose the prior between schools for this noise, and then that along their curves."""

        def prior(chosen: Hyperparameters) -> Prior:
            terms = covariances(self._known, self._known, chosen), _along(self._levels, self._levels, chosen)
            covariance = np.asarray(sum(map(np.kron, *terms)))
            return Prior(chosen, covariance, scipy.linalg.cho_factor(covariance + noise))

        self._noise = noise
        self.choose_prior(map(prior, _CANDIDATES), residuals)
        sharper = (self.prior.hyperparameters._replace(length_scale_in_share=length) for length in _SHARPER_CURVES)
        self.choose_prior([self.prior, *map(prior, sharper)], residuals)

    def predict(self, wanted: Schools, shares: Floats, draws: int, generator: np.random.Generator) -> Floats:
        """A draw is one from the prior, moved by what the fit would make of its own noisy data (Matheron's rule)."""
        known, count, levels, chosen = self._known, len(self._known.nuggets), self._levels, self.prior.hyperparameters
        both, every = Schools(*map(np.concatenate, zip(known, wanted, strict=True))), np.concatenate([levels, shares])

        def row_of(term: int, school: int) -> Floats:
            return covariances(both.at([school]), both, chosen)[term][0]

        truths = np.zeros((draws + 1, len(both.nuggets), len(every)))
        for term, along in enumerate(_along(every, every, chosen) if draws else ()):
            left = _root(partial(row_of, term), variances(both, chosen)[term])
            right = _root(along.__getitem__, along.diagonal())
            truths[1:] += left @ generator.standard_normal((draws, left.shape[1], right.shape[1])) @ right.T
        seen = truths[:, :count, : len(levels)].reshape(draws + 1, -1)
        seen[1:] += generator.standard_normal((draws, len(self.data))) @ np.linalg.cholesky(self._noise).T
        weights = self.weights(seen).reshape(draws + 1, count, len(levels))
        terms = zip(covariances(wanted, known, chosen), _along(levels, shares, chosen), strict=True)
        moved = np.sum([schools @ weights @ along for schools, along in terms], axis=0)
        return np.asarray(truths[:, count:, len(levels) :] + moved)


def _along(one: Floats, other: Floats, chosen: Hyperparameters) -> tuple[Floats, Floats]:
    """The covariance along a curve of its height and of its shape, which is a slope and a gentle bend."""
    distance = np.sqrt(5) * np.abs(one[:, None] - other) / chosen.length_scale_in_share
    bend = (1 + distance + distance**2 / 3) * np.exp(-distance)
    return np.ones_like(bend), np.outer(one - 0.5, other - 0.5) + 0.5 * bend


def _noise(scores: list[Floats], sizes: Floats, counts: Floats, levels: Floats, *, rescale: bool) -> Floats:
    """The covariance of the points' relative errors. That of single runs, over their `sizes`, is the family's."""
    schools = [scores[first : first + len(levels)] for first in range(0, len(scores), len(levels))]
    common = np.hstack([[values[: min(map(len, school))] for values in school] for school in schools])
    usual = 0.7 * np.exp(-np.abs(levels[:, None] - levels)) + 0.3 * np.eye(len(levels))
    shared = (common @ common.T + _PRIOR_RUNS * usual) / (common.shape[1] + _PRIOR_RUNS)
    shared /= np.sqrt(np.outer(shared.diagonal(), shared.diagonal()))
    if rescale:
        shared *= (sum(np.sum(score**2) for score in scores) + _PRIOR_RUNS) / (counts.sum() + _PRIOR_RUNS)
    blocks = scipy.linalg.block_diag(*(shared / np.maximum(runs[:, None], runs) for runs in counts))
    return np.asarray(blocks * np.outer(sizes, sizes) + _LEAST_NOISE**2 * np.eye(len(sizes)))


def _root(row_of: Callable[[int], Floats], diagonal: Floats) -> Floats:
    """Of a covariance, by pivoted Cholesky: a smooth one of thousands of schools needs few of its rows."""
    left, columns = diagonal, np.zeros((len(diagonal), 0))
    while left.max() > _LEAST_NOISE**2 and columns.shape[1] < _MOST_PIVOTS:
        pivot = int(left.argmax())
        column = (row_of(pivot) - columns @ columns[pivot]) / np.sqrt(left[pivot])
        columns, left = np.column_stack([columns, column]), left - column**2
    return columns
