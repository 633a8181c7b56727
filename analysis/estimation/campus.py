"""A campus's rates of infection over time, by the kernel-weighted regression of Mukherjee et al. 2021 (equations 2, 3).

Two things differ from the paper. Each day's fit starts its trajectory near that day, at a fitted level, so that a poor
fit to the first weeks does not carry into the last. And contacts are assumed, not fitted: they enter only through
tracing, whose effect on positivity is too small to see, so only their product with infectivity can be estimated.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from analysis.errors import AnalysisError, require_between
from analysis.metrics.measures import Floats

FEWEST_DAYS = 28
_RECOVERY_DAYS = 15
_TRACING_EFFICIENCY = 0.9
# The paper's factor for how much likelier a traced contact is to be infected, at its 2 outside contacts and 4.3%.
_KAPPA = 0.09
_REACH_IN_BANDWIDTHS = 3
OTHER_CONTACTS = (1, 11)
_AVERAGED = ("rate_inside", "rate_outside", "chance_per_contact", "incidence_per_100k", "prevalence_outside", "tests")


@dataclass(frozen=True)
class CampusFit:
    """What `estimate_campus` returns.

    Attributes:
        daily: Rates a day with 95% intervals, the positivity seen and fitted, and the forecast made the day before.
        averages: Of the rates, over the days.
        day_ahead: Mean absolute error in positivity: the model's, fitted to earlier days only, and that of repeating
            yesterday.
        cannot_tell_apart: In words, what these data cannot show.
    """

    daily: pd.DataFrame = field(repr=False)
    averages: dict[str, float]
    day_ahead: dict[str, float]
    cannot_tell_apart: list[str]


class Identifiability(NamedTuple):
    """How little a campus's tests can tell its rates apart."""

    change_in_error: float  # The most that assuming `OTHER_CONTACTS` changes the squared error, as a share.
    correlation: float
    one_route: float  # The share of days on which all infection is put inside, or all outside.


def fit_campus(
    series: pd.DataFrame, population: float, *, contacts_per_day: float = 5, bandwidth_days: float = 7
) -> tuple[CampusFit, Identifiability]:
    """Fit the rates to a row a day of `tests`, `positives` and the county's `prevalence_outside`."""
    require_between("The campus's population", population, 1)
    require_between("Contacts per day", contacts_per_day, 0.1, 100)
    require_between("The bandwidth in days", bandwidth_days, 4, 365)
    _check(series, population)
    model = _KernelRegression(series, population, bandwidth_days)
    days = np.arange(len(series))
    fits = [model.fit(day, contacts_per_day) for day in days.tolist()]
    rates, errors = np.array([fit.rates for fit in fits]), np.array([fit.standard_errors for fit in fits])

    fitted = [fit.path[day] for day, fit in enumerate(fits)]
    daily = series.assign(positivity=model.positivity, fitted_positivity=fitted)
    for index, name in enumerate(("rate_inside", "rate_outside")):
        rate, margin = rates[:, index], 1.96 * errors[:, index]
        daily = daily.assign(**{name: rate, f"{name}_low": np.maximum(rate - margin, 0), f"{name}_high": rate + margin})
    chance = rates[:, 0] / contacts_per_day
    tested = days[model.tests > 0]
    forecasts = {day: model.fit(day, contacts_per_day, before=day).path[day] for day in tested[FEWEST_DAYS // 2 :]}
    daily = daily.assign(
        chance_per_contact=chance,
        contacts_outside=rates[:, 1] / np.where(chance > 1e-6, chance, np.nan),
        incidence_per_100k=1e5 * rates[:, 1] * model.outside,
        forecast_positivity=[forecasts.get(day, np.nan) for day in days],
    )
    seen = model.positivity[tested]
    day_ahead = {
        "days": len(forecasts),
        "model_error": float(np.abs(np.array(list(forecasts.values())) - seen[FEWEST_DAYS // 2 :]).mean()),
        "yesterday_error": float(np.abs(np.diff(seen)[FEWEST_DAYS // 2 - 1 :]).mean()),
    }
    averages = {name: float(daily[name].mean()) for name in _AVERAGED}
    return CampusFit(daily, averages, day_ahead, []), _identifiability(model, fits)


class _LocalFit(NamedTuple):
    """The fit around one day: the rates inside and outside, and the `path` of positivity that they give."""

    rates: Floats
    standard_errors: Floats
    correlation: float
    misfit: float
    path: dict[int, float]


class _KernelRegression:
    """A campus's series, to which the rates can be fitted around any day."""

    def __init__(self, series: pd.DataFrame, population: float, bandwidth_days: float) -> None:
        self.tests, self._positives = series["tests"].to_numpy(dtype=float), series["positives"].to_numpy(dtype=float)
        self.outside = series["prevalence_outside"].to_numpy(dtype=float)
        self.positivity = self._positives / np.where(self.tests > 0, self.tests, np.nan)
        self._dates, self._bandwidth = series["date"].tolist(), bandwidth_days
        recovered = np.concatenate([np.zeros(_RECOVERY_DAYS), self._positives.cumsum()])[: len(series)] / population
        self._covariates = np.column_stack([self.tests / population, recovered, self.outside]).tolist()

    def fit(self, day: int, contacts: float, before: int | None = None) -> _LocalFit:
        reach = round(_REACH_IN_BANDWIDTHS * self._bandwidth)
        days = np.arange(max(day - reach, 0), min(day + reach + 1, len(self.tests)) if before is None else day + 1)
        kernel = np.exp(-((days - day) ** 2) / (2 * self._bandwidth**2))
        weights = kernel * self.tests[days] * (before is None or days < before)
        if np.count_nonzero(weights) < 6:
            raise AnalysisError(
                f"There are too few days with tests around {self._dates[day]} to fit. Leave that stretch out, or widen "
                "the bandwidth."
            )
        seen = np.nan_to_num(self.positivity[days])
        # The three unknowns are scaled to be near 1: the starting level, and each route's infections relative to it.
        level = max(np.average(seen, weights=weights), 1 / weights.sum())
        scales = np.array([level, 0.1, 0.1 * level / max(self.outside[days].mean(), 1e-12)])
        roots = np.sqrt(weights / weights.sum()) / level

        def residuals(unknowns: Floats) -> Floats:
            return roots * (self._path(days, unknowns * scales, contacts) - seen)

        result = scipy.optimize.least_squares(
            residuals, [1.0, 0.5, 0.5], bounds=(0, [1 / level, 50, np.inf]), ftol=1e-7, max_nfev=300
        )
        if not result.success:
            raise AnalysisError(f"The fit for {self._dates[day]} did not converge, so there are no estimates.")
        # A sandwich estimate, as counts vary more than chance and the weights are not variances.
        bread = np.linalg.pinv(result.jac.T @ result.jac)
        leverage = np.minimum(np.einsum("ij,jk,ik->i", result.jac, bread, result.jac), 0.9)
        scores = result.jac * (result.fun / (1 - leverage))[:, None]
        covariance = (bread @ scores.T @ scores @ bread)[1:, 1:]
        errors, unknowns = np.sqrt(np.diag(covariance)), result.x * scales
        path = dict(zip(days.tolist(), self._path(days, unknowns, contacts).tolist(), strict=True))
        return _LocalFit(unknowns[1:], errors * scales[1:], covariance[0, 1] / (errors.prod() or 1), result.cost, path)

    def _path(self, days: np.ndarray, unknowns: Floats, contacts: float) -> Floats:
        start, inside, outside = unknowns.tolist()
        path, level, level_before, tested_before = [], start, start, self._covariates[max(days[0] - 1, 0)][0]
        for tested, recovered, prevalence in self._covariates[days[0] : days[-1] + 1]:
            path.append(level)
            found_before = level_before * tested_before
            traced = _TRACING_EFFICIENCY * contacts * found_before * (1 - found_before)
            found = tested * level + traced * (level_before + (1 - level_before) * _KAPPA * inside / contacts)
            infected = (inside * level + outside * prevalence) * (1 - level - recovered)
            level_before, tested_before, level = level, tested, min(max(level + infected - found, 0.0), 1.0)
        return np.array(path)


def _check(series: pd.DataFrame, population: float) -> None:
    tests, positives = series["tests"], series["positives"]
    for day, found, taken in series.loc[positives > tests, ["date", "positives", "tests"]].itertuples(index=False):
        raise AnalysisError(f"On {day} there are more positives ({found:,g}) than tests ({taken:,g}).")
    if (days := int((tests > 0).sum())) < FEWEST_DAYS:
        raise AnalysisError(f"The series is too short: it has {days} days with tests, and the fit needs {FEWEST_DAYS}.")
    if positives.sum() < 30:
        raise AnalysisError(f"There are only {positives.sum():g} positives, and the fit needs at least 30.")
    if tests.max() > population or positives.sum() > population:
        raise AnalysisError(
            f"The series has more tests in a day, or positives in all, than the population of {population:,g}."
        )


def _identifiability(model: _KernelRegression, fits: list[_LocalFit]) -> Identifiability:
    days = range(0, len(fits), 7)
    misfit = sum(fits[day].misfit for day in days) or 1
    change = max(abs(sum(model.fit(day, other).misfit for day in days) / misfit - 1) for other in OTHER_CONTACTS)
    correlation = float(np.median([fit.correlation for fit in fits]))
    one_route = np.mean([fit.rates.min() < 1e-3 * fit.rates.max() for fit in fits])
    return Identifiability(change, correlation, float(one_route))
