"""What a belief implies: the coming week's positives, and the rest of term by how much is tested."""

from dataclasses import dataclass

import numpy as np
from scipy.special import nbdtrik

from analysis.forecasting.dynamics import WeeklyModel
from analysis.forecasting.filtering import Belief, coverage
from analysis.metrics.measures import Floats

INTERVAL = 0.9


@dataclass(frozen=True)
class Outlook:
    """Arrays are by school."""

    model: WeeklyModel
    belief: Belief

    def positivity(self, tests: Floats) -> Floats:
        """Expected, false positives included. With no tests, that of the first."""
        return np.minimum(self._found_per_test(tests) * self.belief.load + self.belief.false_positive_chance, 1)

    def positives_interval(self, tests: Floats, *, in_all: bool = False) -> tuple[Floats, Floats]:
        """For each school, or for the district `in_all`, whose schools all ride one wave."""
        belief, load, found = self.belief, self.belief.load, tests * self._found_per_test(tests)
        doubt = found**2 * belief.load_variance
        mean, true = tests * self.positivity(tests), found * load
        if in_all:
            doubt, mean, true, tests = (own.sum(keepdims=True) for own in (doubt, mean, true, tests))
        low, high = _negative_binomial_interval(mean, doubt + belief.wave_variance * true**2)
        return np.minimum(low, tests), np.minimum(high, tests)

    def lasting_risk(self, share: float) -> Floats:
        """The share that a new term would infect on campus, at the school's rates, if it tested this share weekly."""
        model, imports = self.model, self.belief.imports
        load = infected = imports / (1 - model.setting.lasting)
        total, shares = np.zeros_like(load), np.full_like(load, share)
        for week in range(model.weeks):
            on_campus, load = model.step(
                week, load, infected, self.belief.spread * model.effect(shares), imports, shares
            )
            total, infected = total + on_campus, infected + on_campus + imports
        return total / model.setting.students

    def rest_of_term(self, shares: Floats) -> Floats:
        """Students infected on campus from now on. `shares` is by week from now, school and alternative."""
        model, belief = self.model, self.belief
        total = np.zeros(shares.shape[1:])
        load, infected = self.belief.load[:, None] + total, belief.infected[:, None]
        spread, imports = self.belief.spread[:, None], self.belief.imports[:, None]
        first, load_in_first = belief.called_first
        for week, planned in enumerate(shares, belief.week):
            tested = planned * model.has_round[week]
            if week == belief.week:
                tested = coverage(tested, first[:, None], load_in_first[:, None])
            arriving = imports * model.setting.incidence[week]
            on_campus, load = model.step(week, load, infected, spread * model.effect(tested), arriving, tested)
            total, infected = total + on_campus, infected + on_campus + arriving
        return total

    def _found_per_test(self, tests: Floats) -> Floats:
        own, tests = self.model.setting, np.maximum(tests, 1)
        return own.sensitivity * coverage(np.minimum(tests / own.students, 1), *self.belief.called_first) / tests


def _negative_binomial_interval(mean: Floats, variance_beyond_poisson: Floats) -> tuple[Floats, Floats]:
    mean = np.maximum(mean, 1e-9)
    extra = np.maximum(variance_beyond_poisson, 1e-4 * mean)
    size, chance = mean**2 / extra, mean / (mean + extra)
    # Where no positives at all is likely enough, SciPy's search has nothing to find.
    low, high = (
        np.where(chance**size >= tail, 0, np.ceil(nbdtrik(tail, size, chance)))
        for tail in ((1 - INTERVAL) / 2, (1 + INTERVAL) / 2)
    )
    return low, high
