"""What a posterior implies: the coming week's positives, and the rest of term by how much is tested."""

from dataclasses import dataclass

import numpy as np
from scipy.special import nbdtrik

from analysis.forecasting.dynamics import WeeklyModel
from analysis.forecasting.filtering import Posterior, coverage
from analysis.metrics.measures import Floats

INTERVAL = 0.9
# Where more cases are reported than the plan says, the model alone takes a school's outbreak to be over too soon.
_WEIGHT_OF_LAST_WEEK = 0.3


@dataclass(frozen=True)
class Forecast:
    """The weekly model run on from a posterior. Arrays are by school."""

    model: WeeklyModel
    posterior: Posterior

    def positivity(self, tests: Floats) -> Floats:
        """Give the expected positivity, false positives included. With no tests, give that of the first."""
        true = self._found_per_test(tests) * self.posterior.undetected_cases
        return np.minimum(true + self.posterior.false_positive_chance, 1)

    def positives_interval(self, tests: Floats, *, in_all: bool = False) -> tuple[Floats, Floats]:
        """Give the interval of each school's positives, or of their sum `in_all`."""
        return self._interval(tests * self.positivity(tests), tests * self._found_per_test(tests), tests, in_all)

    def reported_cases(self) -> Floats:
        """Give the cases that symptoms would bring to light in the coming week, and other illness taken for one."""
        (share, false), last = self.posterior.reporting, self.posterior.last_reported
        expected = share * self.posterior.undetected_cases + false
        return expected + _WEIGHT_OF_LAST_WEEK * np.nan_to_num(last - expected)

    def cases_interval(self, *, in_all: bool = False) -> tuple[Floats, Floats]:
        """Give the interval of each school's reported cases, or of their sum `in_all`."""
        return self._interval(self.reported_cases(), self.posterior.reporting[0], self.model.setting.students, in_all)

    def lasting_risk(self, share: float) -> Floats:
        """Give the share that a new term would infect on campus, at the school's rates, testing `share` weekly."""
        model, imports = self.model, self.posterior.imports
        undetected = infected = imports / (1 - model.setting.lasting)
        total, shares = np.zeros_like(undetected), np.full_like(undetected, share)
        rate = self.posterior.spread * model.effect(shares)
        for week in range(model.weeks):
            arriving = model.arrivals(week, imports, infected)
            on_campus, undetected = model.step(week, undetected, infected, rate, arriving, shares)
            total, infected = total + on_campus, infected + on_campus + arriving
        return total / model.setting.students

    def rest_of_term(self, shares: Floats) -> Floats:
        """Forecast infections on campus from now on. `shares` is by week from now, school and alternative."""
        model, posterior = self.model, self.posterior
        total = np.zeros(shares.shape[1:])
        undetected, infected = posterior.undetected_cases[:, None] + total, posterior.infected[:, None]
        spread, imports = posterior.spread[:, None], posterior.imports[:, None]
        first, cases_in_first = posterior.called_first
        for week, planned in enumerate(shares, posterior.week):
            tested = planned * model.has_round[week]
            if week == posterior.week:
                tested = coverage(tested, first[:, None], cases_in_first[:, None])
            arriving = model.arrivals(week, imports, infected)
            on_campus, undetected = model.step(
                week, undetected, infected, spread * model.effect(tested), arriving, tested
            )
            total, infected = total + on_campus, infected + on_campus + arriving
        return total

    def _interval(self, mean: Floats, found: Floats, most: Floats, in_all: bool) -> tuple[Floats, Floats]:
        """For a count that has the share `found` of the undetected cases. Schools share one import factor."""
        posterior = self.posterior
        variance, true = found**2 * posterior.undetected_variance, found * posterior.undetected_cases
        if in_all:
            variance, mean, true, most = (values.sum(keepdims=True) for values in (variance, mean, true, most))
        low, high = _negative_binomial_interval(mean, variance + posterior.import_factor_variance * true**2)
        return np.minimum(low, most), np.minimum(high, most)

    def _found_per_test(self, tests: Floats) -> Floats:
        setting, tests = self.model.setting, np.maximum(tests, 1)
        tested = coverage(np.minimum(tests / setting.students, 1), *self.posterior.called_first)
        return setting.sensitivity * tested / tests


def _negative_binomial_interval(mean: Floats, variance_beyond_poisson: Floats) -> tuple[Floats, Floats]:
    mean = np.maximum(mean, 1e-9)
    extra = np.maximum(variance_beyond_poisson, 1e-4 * mean)
    size, chance = mean**2 / extra, mean / (mean + extra)
    tails = (1 - INTERVAL) / 2, (1 + INTERVAL) / 2
    # Where no positives at all is likely enough, SciPy's search has nothing to find.
    low, high = (np.where(chance**size >= tail, 0, np.ceil(nbdtrik(tail, size, chance))) for tail in tails)
    return low, high
