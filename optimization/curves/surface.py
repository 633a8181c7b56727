"""One smooth surface through the runs of a family of schools, at all levels of testing at once.

It is a Gaussian process on a log scale, for the mean and for the squared coefficient of variation, whose errors are
nearly independent. A school's levels share their random numbers, so many runs at one also steady the others.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve
from scipy.spatial.distance import cdist

from optimization.curves.emulator import misfit
from optimization.curves.risk import Floats

# Prior standard deviations of the constant, linear and quadratic terms in the features, which run from -1 to 1: for
# a school's height, and for the shape of its curve.
_HEIGHT, _SHAPE = (10.0, 2.0, 0.3), (2.0, 0.5, 0.15)
_LENGTH_OF_A_QUIRK, _LEAST_NOISE = 0.15, 0.003
_PASSES, _SCORING_STEPS, _LONGEST_STEP = 2, 3, 3
# Until there are more runs than this, they are taken to be correlated as they usually are.
_PRIOR_RUNS = 30
_MOST_PIVOTS = 200


class _Roughness(NamedTuple):
    """The parts of the prior that the likelihood picks."""

    wiggle: float
    """The standard deviation of what the trend leaves unexplained."""
    length: float
    """How far that reaches among the features."""
    bend: float
    """A factor on the quadratic terms."""
    length_of_curve: float = 2.5
    """How far a bend reaches along the shares."""


_ROUGHNESSES = [
    *(_Roughness(wiggle, 1.5, 0.3) for wiggle in (0.02, 0.06)),
    *(_Roughness(wiggle, length, 1) for wiggle, length in product((0.02, 0.06, 0.2, 0.6), (0.7, 1.5))),
]
_SHARPER_CURVES = (1.2, 0.6)


class Schools(NamedTuple):
    features: Floats
    quirks: Floats
    """How far each may lie from any smooth trend, as a standard deviation."""

    def at(self, rows: Sequence[int]) -> "Schools":
        return Schools(self.features[list(rows)], self.quirks[list(rows)])


class Moments(NamedTuple):
    """By draw, school and share. Draw 0 is the estimate, and the others are as likely to be the truth."""

    mean: Floats
    variance: Floats


def fit_surface(
    known: Schools, levels: Floats, runs: Sequence[Sequence[Floats]], wanted: Schools, shares: Floats, draws: int = 0
) -> Moments:
    """`runs` are by known school and level. A level with more of them has the same replicates first."""
    flat = [own for school in runs for own in school]
    means, counts = np.array([own.mean() for own in flat]), np.array([[len(own) for own in school] for school in runs])
    if not means.any():
        return Moments(*np.zeros((2, draws + 1, len(wanted.quirks), len(shares))))
    squares = np.array([np.mean(own**2) for own in flat])
    seen = means > 0
    typical = np.average(squares[seen] / means[seen] ** 2 - 1, weights=counts.ravel()[seen])
    height = _Process(known, levels, np.log(np.where(seen, means, means[seen].min())))
    spread = _Process(known, levels, np.full(len(flat), np.log(max(typical, 0.01))))
    for _ in range(_PASSES):
        cv = np.exp(spread.logs / 2)
        scores = [(own / mean - 1) / size for own, mean, size in zip(flat, np.exp(height.logs), cv, strict=True)]
        height.choose_prior(_noise(scores, cv, counts, levels, rescale=False), means / np.exp(height.logs) - 1)
        for _ in range(_SCORING_STEPS):
            height.step(means / np.exp(height.logs) - 1)

        errors = [own / mean - 1 for own, mean in zip(flat, np.exp(height.logs), strict=True)]
        squared, linear = np.array([[np.mean(own**2), own.mean()] for own in errors]).T
        # For a gamma distribution, this is the noise of the squared coefficient of variation.
        sizes = np.sqrt(2 * (1 + cv**2))
        scores = [((own / v) ** 2 - 1 - 2 * own) / size for own, v, size in zip(errors, cv, sizes, strict=True)]
        spread.choose_prior(_noise(scores, sizes, counts, levels, rescale=True), squared / cv**2 - 1 - 2 * linear)
        for _ in range(_SCORING_STEPS):
            spread.step(squared / np.exp(spread.logs) - 1 - 2 * linear)
    generator = np.random.default_rng(0)
    mean = np.minimum(np.exp(height.predict(wanted, shares, draws, generator)), 1)
    return Moments(mean, np.minimum(mean**2 * np.exp(spread.predict(wanted, shares, draws, generator)), mean))


class _Process:
    """Fitted by Fisher scoring, which keeps estimates on their own scale, where they are unbiased and may be 0."""

    def __init__(self, known: Schools, levels: Floats, logs: Floats) -> None:
        self._known, self._levels, self.logs = known, levels, logs

    def choose_prior(self, noise: Floats, residuals: Floats) -> None:
        known, levels, working = self._known, self._levels, self._working(residuals)

        def prior(roughness: _Roughness) -> Floats:
            terms = zip(_between(known, known, roughness), _along(levels, levels, roughness), strict=True)
            return np.asarray(sum(np.kron(schools, shares) for schools, shares in terms))

        def misfit_of(roughness: _Roughness) -> float:
            return misfit(cho_factor(prior(roughness) + noise), working)

        best = min(_ROUGHNESSES, key=misfit_of)
        self._roughness = min([best, *(best._replace(length_of_curve=own) for own in _SHARPER_CURVES)], key=misfit_of)
        self._noise, self._prior = noise, prior(self._roughness)
        self._factor = cho_factor(self._prior + noise)

    def step(self, residuals: Floats) -> None:
        self._data = self._working(residuals)
        self.logs = self._prior @ cho_solve(self._factor, self._data)

    def predict(self, wanted: Schools, shares: Floats, draws: int, generator: np.random.Generator) -> Floats:
        """A draw is one from the prior, moved by what the fit would make of its own noisy data (Matheron's rule)."""
        known, count, levels = self._known, len(self._known.quirks), self._levels
        both, every = Schools(*map(np.concatenate, zip(known, wanted, strict=True))), np.concatenate([levels, shares])
        truths = np.zeros((draws + 1, len(both.quirks), len(every)))
        for term, along in enumerate(_along(every, every, self._roughness) if draws else ()):
            left = _root(partial(self._covariances, both, term), _variances(both, self._roughness)[term])
            right = _root(along.__getitem__, along.diagonal())
            truths[1:] += left @ generator.standard_normal((draws, left.shape[1], right.shape[1])) @ right.T
        seen = truths[:, :count, : len(levels)].reshape(draws + 1, -1)
        seen[1:] += generator.standard_normal((draws, len(self._data))) @ np.linalg.cholesky(self._noise).T
        weights = cho_solve(self._factor, (self._data - seen).T).T.reshape(draws + 1, count, len(levels))
        terms = zip(_between(wanted, known, self._roughness), _along(levels, shares, self._roughness), strict=True)
        moved = np.sum([schools @ weights @ along for schools, along in terms], axis=0)
        return np.asarray(truths[:, count:, len(levels) :] + moved)

    def _covariances(self, schools: Schools, term: int, one: int) -> Floats:
        return np.asarray(_between(schools.at([one]), schools, self._roughness)[term][0])

    def _working(self, residuals: Floats) -> Floats:
        return self.logs + np.clip(residuals, -_LONGEST_STEP, _LONGEST_STEP)


def _between(one: Schools, other: Schools, roughness: _Roughness) -> tuple[Floats, Floats]:
    """The covariance of schools' heights, and of their curves' shapes."""
    wiggle, length, bend, _ = roughness
    inner, distance = one.features @ other.features.T, cdist(one.features, other.features, "sqeuclidean")
    local = wiggle**2 * np.exp(-distance / (2 * length**2))
    local += np.outer(one.quirks, other.quirks) * np.exp(-distance / (2 * _LENGTH_OF_A_QUIRK**2))
    height, shape = (a**2 + b**2 * inner + (bend * c * inner) ** 2 + local for a, b, c in (_HEIGHT, _SHAPE))
    return height, shape


def _variances(schools: Schools, roughness: _Roughness) -> list[Floats]:
    wiggle, _, bend, _ = roughness
    inner, local = (schools.features**2).sum(axis=1), wiggle**2 + schools.quirks**2
    return [a**2 + b**2 * inner + (bend * c * inner) ** 2 + local for a, b, c in (_HEIGHT, _SHAPE)]


def _along(one: Floats, other: Floats, roughness: _Roughness) -> tuple[Floats, Floats]:
    """The covariance along a curve of its height and of its shape, which is a slope and a gentle bend."""
    distance = np.sqrt(5) * np.abs(one[:, None] - other) / roughness.length_of_curve
    bend = (1 + distance + distance**2 / 3) * np.exp(-distance)
    return np.ones_like(bend), np.outer(one - 0.5, other - 0.5) + 0.5 * bend


def _noise(scores: list[Floats], sizes: Floats, counts: Floats, levels: Floats, *, rescale: bool) -> Floats:
    """The covariance of the points' relative errors. That of single runs, over their `sizes`, is the family's."""
    schools = [scores[first : first + len(levels)] for first in range(0, len(scores), len(levels))]
    common = np.hstack([[own[: min(map(len, school))] for own in school] for school in schools])
    usual = 0.7 * np.exp(-np.abs(levels[:, None] - levels)) + 0.3 * np.eye(len(levels))
    shared = (common @ common.T + _PRIOR_RUNS * usual) / (common.shape[1] + _PRIOR_RUNS)
    shared /= np.sqrt(np.outer(shared.diagonal(), shared.diagonal()))
    if rescale:
        shared *= (sum(np.sum(own**2) for own in scores) + _PRIOR_RUNS) / (counts.sum() + _PRIOR_RUNS)
    blocks = block_diag(*(shared / np.maximum(own[:, None], own) for own in counts))
    return np.asarray(blocks * np.outer(sizes, sizes) + _LEAST_NOISE**2 * np.eye(len(sizes)))


def _root(row_of: Callable[[int], Floats], diagonal: Floats) -> Floats:
    """Of a covariance, by pivoted Cholesky: a smooth one of thousands of schools needs few of its rows."""
    left, columns = diagonal, np.zeros((len(diagonal), 0))
    while left.max() > _LEAST_NOISE**2 and columns.shape[1] < _MOST_PIVOTS:
        pivot = int(left.argmax())
        column = (row_of(pivot) - columns @ columns[pivot]) / np.sqrt(left[pivot])
        columns, left = np.column_stack([columns, column]), left - column**2
    return columns
