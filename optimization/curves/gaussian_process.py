"""A Gaussian process over schools, on a log scale and around a quadratic trend in their features.

It is fitted by Fisher scoring, which keeps estimates on their own scale, where they are unbiased and may be 0.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from optimization.curves.risk import Floats

_HEIGHT, _SHAPE = (10.0, 2.0, 0.3), (2.0, 0.5, 0.15)
"""Prior standard deviations of a trend's constant, linear and quadratic terms, with features from -1 to 1."""
_NUGGET_LENGTH = 0.15


class Hyperparameters(NamedTuple):
    """The parts of the prior that the marginal likelihood picks."""

    amplitude: float  # The standard deviation of what the trend leaves unexplained.
    length_scale: float
    curvature: float = 1  # A factor on the trend's quadratic terms.
    length_scale_in_share: float = 2.5


class Schools(NamedTuple):
    """Schools' features, and each one's nugget: its standard deviation about any smooth trend."""

    features: Floats
    nuggets: Floats

    def at(self, rows: Sequence[int]) -> "Schools":
        """Take some of them."""
        return Schools(self.features[list(rows)], self.nuggets[list(rows)])


class Prior(NamedTuple):
    """A prior covariance of the data's points, and the Cholesky factor of its sum with their noise."""

    hyperparameters: Hyperparameters
    covariance: Floats
    factor: tuple[Floats, bool]


class GaussianProcess:
    """The fitted `logs` at the data's points. Residuals are estimates over their fitted values, less 1."""

    def __init__(self, logs: Floats, longest_step: float) -> None:
        self.logs, self._longest_step = logs, longest_step

    def choose_prior(self, priors: Iterable[Prior], residuals: Floats | float) -> None:
        """Take the prior with the highest marginal likelihood."""
        data = self._working_response(residuals)

        def deviance(prior: Prior) -> float:
            fit = data @ scipy.linalg.cho_solve(prior.factor, data, check_finite=False)
            return float(fit / 2 + np.log(np.diag(prior.factor[0])).sum())

        self.prior = min(priors, key=deviance)

    def step(self, residuals: Floats | float) -> None:
        """Take one step of Fisher scoring."""
        self.data = self._working_response(residuals)
        self.logs = self.prior.covariance @ self.weights()

    def weights(self, offsets: Floats | float = 0) -> Floats:
        """Solve for the weights of the data, or of the data less each row of `offsets`, in a prediction."""
        return scipy.linalg.cho_solve(self.prior.factor, (self.data - offsets).T).T

    def _working_response(self, residuals: Floats | float) -> Floats:
        return self.logs + np.clip(residuals, -self._longest_step, self._longest_step)


def covariances(one: Schools, other: Schools, chosen: Hyperparameters) -> list[Floats]:
    """Give the covariance between two sets of schools of their curves' heights, and that of their shapes."""
    distance = scipy.spatial.distance.cdist(one.features, other.features, "sqeuclidean")
    local = chosen.amplitude**2 * np.exp(-distance / (2 * chosen.length_scale**2))
    local += np.outer(one.nuggets, other.nuggets) * np.exp(-distance / (2 * _NUGGET_LENGTH**2))
    return _with_trends(one.features @ other.features.T, local, chosen)


def variances(schools: Schools, chosen: Hyperparameters) -> list[Floats]:
    """Give the diagonals of `covariances`."""
    return _with_trends((schools.features**2).sum(axis=1), chosen.amplitude**2 + schools.nuggets**2, chosen)


def _with_trends(inner: Floats, local: Floats, chosen: Hyperparameters) -> list[Floats]:
    return [a**2 + b**2 * inner + (chosen.curvature * c * inner) ** 2 + local for a, b, c in (_HEIGHT, _SHAPE)]
