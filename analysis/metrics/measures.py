"""Measures of inequality between schools, and intervals for simulated averages."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtrit

Floats = NDArray[np.float64]


class Estimate(NamedTuple):
    """A value with its 95% interval for simulation noise, which is NaN if there is only one replicate.

    Attributes:
        estimate: The value.
        low: The lower end.
        high: The upper end.
    """

    estimate: float
    low: float
    high: float

    @property
    def is_clear_of_zero(self) -> bool:
        """Whether the whole interval is on one side of zero."""
        return self.low > 0 or self.high < 0


def risk_gap(means: ArrayLike) -> Floats:
    """Divide the highest of the schools' `means` by the lowest, along the last axis. NaN if the lowest is 0."""
    values = np.asarray(means, dtype=float)
    lowest = values.min(axis=-1)
    return np.asarray(values.max(axis=-1) / np.where(lowest > 0, lowest, np.nan))


def gini(means: ArrayLike) -> Floats:
    """Give the Gini coefficient of the schools' `means`. Each counts once. 0 is equality, even with no infections."""
    values = np.sort(np.asarray(means, dtype=float), axis=-1)
    count, total = values.shape[-1], values.sum(axis=-1)
    return np.asarray(values @ (2 * np.arange(1, count + 1) - count - 1) / (count * np.where(total > 0, total, 1)))


def standard_error(samples: ArrayLike) -> float:
    """Give the standard error of the mean, which is NaN for fewer than two samples."""
    values = np.asarray(samples, dtype=float)
    return float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else np.nan


def mean_with_interval(samples: ArrayLike, *, least: float = 0) -> Estimate:
    """Give the mean with its 95% Student's t interval, whose lower end is at least `least`."""
    values = np.asarray(samples, dtype=float)
    mean, half_width = float(values.mean()), float(stdtrit(len(values) - 1, 0.975)) * standard_error(values)
    return Estimate(mean, max(mean - half_width, least), mean + half_width)


def paired_difference(one: ArrayLike, other: ArrayLike) -> Estimate:
    """Give the mean of `one` less `other`, pair by pair, with its 95% interval."""
    return mean_with_interval(np.subtract(one, other), least=-np.inf)


def total_with_interval(parts: Sequence[Floats], *, least: float = -np.inf) -> Estimate:
    """Sum the means of independent samples. Each shows its own noise, so many need only a few runs each."""
    total, counts = float(sum(part.mean() for part in parts)), np.array([len(part) for part in parts])
    if counts.min() < 2:
        return Estimate(total, np.nan, np.nan)
    variances = np.array([part.var(ddof=1) for part in parts]) / counts
    # Welch and Satterthwaite's degrees of freedom.
    freedom = variances.sum() ** 2 / (variances**2 / (counts - 1)).sum() if variances.sum() > 1e-30 else 1
    half_width = float(stdtrit(freedom, 0.975) * np.sqrt(variances.sum()))
    return Estimate(total, max(total - half_width, least), total + half_width)


def paired_total(pairs: Sequence[tuple[Floats, Floats]]) -> Estimate:
    """Sum, over independent pairs of samples, the mean of the first less that of the second.

    They are paired run by run. Where the second has further runs, those steady the first by a regression estimator
    (Cochran 1977, chapter 12).
    """
    slope = 1.0
    if any(len(other) > len(one) for one, other in pairs):
        covariance = np.sum([np.cov(one, other[: len(one)]) for one, other in pairs], axis=0)
        slope = covariance[0, 1] / (covariance[1, 1] or 1)
    residuals = [one - slope * other[: len(one)] for one, other in pairs]
    return total_with_interval(residuals + [(slope - 1) * other for _, other in pairs])


def bootstrap_weights(count: int, resamples: int, generator: np.random.Generator) -> Floats:
    """Draw the weights of `count` replicates in each resample, after a row of equal weights for the estimate."""
    picks = generator.multinomial(count, np.full(count, 1 / count), resamples if count > 1 else 0)
    return np.vstack([np.ones(count), picks]) / count


def from_bootstrap(estimate: float, resampled: Floats, *, least: float = -np.inf) -> Estimate:
    """Give a bootstrap interval that is symmetric about the estimate, and widened by its bias.

    Noise inflates a maximum, a gap or a Gini coefficient, most where schools are tied, as a minimax plan makes them.
    Percentiles of the resamples would add to that bias.
    """
    misses = np.abs(resampled - estimate)
    if len(misses) == 0 or np.isnan(estimate):
        return Estimate(estimate, np.nan, np.nan)
    half_width = float(np.quantile(np.nan_to_num(misses, nan=np.inf), 0.95, method="higher"))
    half_width += abs(float(np.median(np.nan_to_num(resampled, nan=np.inf))) - estimate)
    return Estimate(estimate, max(estimate - half_width, least), estimate + half_width)
