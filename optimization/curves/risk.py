"""A school's risk: a blend of the mean of its outbreaks and of their bad tail."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaincc, gammaincinv

from optimization.errors import AllocationError

Floats = NDArray[np.float64]
CvarMethod = Literal["gamma", "empirical"]
# A gamma is far from the runs if the risks differ by this share, and by so many standard errors.
_FAR, _STANDARD_ERRORS, _FEWEST_IN_THE_TAIL = 0.1, 3, 5


class Misfit(NamedTuple):
    """One risk, by the gamma and by the runs' own tail."""

    gamma: float
    empirical: float


@dataclass(frozen=True)
class RiskMeasure:
    """A blend `(1 - cvar_weight) * mean + cvar_weight * CVaR`, where CVaR is the mean beyond `cvar_level`."""

    cvar_level: float = 0.9
    cvar_weight: float = 0.5

    def __post_init__(self) -> None:
        if not 0 <= self.cvar_level < 1:
            raise AllocationError(f"The CVaR level must be at least 0 and below 1, such as 0.9; not {self.cvar_level}.")
        if not 0 <= self.cvar_weight <= 1:
            raise AllocationError(f"The CVaR weight must be from 0 to 1, not {self.cvar_weight}.")

    def of_samples(self, shares_infected: ArrayLike) -> Floats:
        """Give the risk of each row of samples, by the gamma."""
        samples = np.asarray(shares_infected, dtype=float)
        return self.of_moments(samples.mean(axis=-1), samples.var(axis=-1, ddof=min(1, samples.shape[-1] - 1)))

    def of_moments(self, mean: ArrayLike, variance: ArrayLike) -> Floats:
        """Give the risk of a gamma with these moments. Small schools have many zeros, where likelihood fails."""
        mean, variance = np.asarray(mean, dtype=float), np.asarray(variance, dtype=float)
        spread = (mean > 0) & (variance > 1e-12 * mean**2)
        shape = np.where(spread, mean**2 / np.where(spread, variance, 1), 1)
        tail = gammaincc(shape + 1, gammaincinv(shape, self.cvar_level)) / (1 - self.cvar_level)
        # A gamma has no upper end, but no more than all of a school can be infected.
        cvar = np.minimum(mean * np.where(spread, tail, 1), 1)
        return np.asarray((1 - self.cvar_weight) * mean + self.cvar_weight * cvar)

    def empirical(self, samples: Floats) -> tuple[float, float]:
        """The risk with the mean of the runs' own worst part as CVaR, and the standard error that this part gives it.

        That mean is VaR + E[max(X - VaR, 0)] / (1 - level), after Rockafellar and Uryasev 2002.
        """
        value_at_risk = np.quantile(samples, self.cvar_level, method="inverted_cdf")
        excess = np.maximum(samples - value_at_risk, 0) / (1 - self.cvar_level)
        risk = (1 - self.cvar_weight) * samples.mean() + self.cvar_weight * (value_at_risk + excess.mean())
        return float(risk), float(self.cvar_weight * excess.std() / np.sqrt(len(samples)))

    def misfit(self, levels: Iterable[Floats]) -> Misfit | None:
        """Compare the two risks on one school's runs at several levels. If they are far apart, give the worst pair."""
        judged = [runs for runs in levels if len(runs) * (1 - self.cvar_level) >= _FEWEST_IN_THE_TAIL - 1e-9]
        if not judged:
            return None
        gamma, empirical, error = np.array([(self.of_samples(runs), *self.empirical(runs)) for runs in judged]).T
        gaps = np.abs(gamma - empirical)
        # Levels may share their random numbers, so their errors are not taken to cancel.
        if gaps.mean() <= max(_FAR * empirical.mean(), _STANDARD_ERRORS * error.mean(), 1e-12):
            return None
        return Misfit(float(gamma[gaps.argmax()]), float(empirical[gaps.argmax()]))
