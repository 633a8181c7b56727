"""A school's risk: a blend of the mean and the bad tail of a gamma distribution fitted to its outbreaks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaincc, gammaincinv

from optimization.errors import AllocationError

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class RiskMeasure:
    """`(1 - cvar_weight) * mean + cvar_weight * CVaR`, where CVaR is the mean beyond the quantile `cvar_level`."""

    cvar_level: float = 0.9
    cvar_weight: float = 0.5

    def __post_init__(self) -> None:
        if not 0 <= self.cvar_level < 1:
            raise AllocationError(f"The CVaR level must be at least 0 and below 1, such as 0.9; not {self.cvar_level}.")
        if not 0 <= self.cvar_weight <= 1:
            raise AllocationError(f"The CVaR weight must be from 0 to 1, not {self.cvar_weight}.")

    def of_samples(self, shares_infected: ArrayLike) -> Floats:
        """The risk of each row of samples."""
        samples = np.asarray(shares_infected, dtype=float)
        return self.of_moments(samples.mean(axis=-1), samples.var(axis=-1, ddof=min(1, samples.shape[-1] - 1)))

    def of_moments(self, mean: ArrayLike, variance: ArrayLike) -> Floats:
        """The gamma matches moments: small schools have many runs with no infection, where likelihood fails."""
        mean, variance = np.asarray(mean, dtype=float), np.asarray(variance, dtype=float)
        spread = (mean > 0) & (variance > 1e-12 * mean**2)
        shape = np.where(spread, mean**2 / np.where(spread, variance, 1), 1)
        tail = gammaincc(shape + 1, gammaincinv(shape, self.cvar_level)) / (1 - self.cvar_level)
        # A gamma has no upper end, but no more than all of a school can be infected.
        cvar = np.minimum(mean * np.where(spread, tail, 1), 1)
        return np.asarray((1 - self.cvar_weight) * mean + self.cvar_weight * cvar)
