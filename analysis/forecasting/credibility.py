"""How much a school's own results say about its next week, as learnt from the district's results so far.

The filter takes a positive to point to further cases, as the plan's simulations do. A real district's may say less. So
its estimates are shrunk toward schools that differ only as planned, by the weight that has forecast best.
"""

import numpy as np
from scipy.special import gammaln, softmax

from analysis.forecasting.dynamics import WeeklyModel
from analysis.metrics.measures import Floats

# Weights on a school's own results, and how likely each is before any.
_LEVELS, _PRIOR_OF_LEVELS = np.array([0, 0.25, 0.5, 0.75, 1]), np.array([0.05, 0.05, 0.1, 0.2, 0.6])
# Each is paired with a share of the expected clustering within a week. What does not show in one week cannot last into
# the next, so counts that vary only by chance are evidence for a low weight too.
_FIRST, _SECOND = np.triu_indices(len(_LEVELS))
_WEIGHTS, _CLUSTERING = _LEVELS[_FIRST], _LEVELS[_SECOND]
_PRIOR = (_PRIOR_OF_LEVELS / np.bincount(_FIRST))[_FIRST]
_TINY = 1e-12


class Credibility:
    """A posterior on that weight; and by school, the `cases` and infections to expect without its results."""

    def __init__(self, model: WeeklyModel) -> None:
        self._model, self._log_posterior = model, np.log(_PRIOR)
        self.cases = self.infected = model.initial_undetected
        self.on_campus = 0 * self.cases

    @property
    def weight(self) -> float:
        return float(softmax(self._log_posterior) @ _WEIGHTS)

    def score(self, counts: Floats, false: Floats, found: Floats, cases: Floats, variance: Floats) -> None:
        """Weigh each weight by how well it forecast a week's `counts`, which are negative binomial.

        `cases` and their `variance` are the filter's forecast, of which the share `found` is counted.
        """
        true = _blend(found * cases, found * self.cases, _WEIGHTS[:, None])
        mean = true + false + _TINY
        size = mean**2 / np.maximum(variance / cases**2 * (_CLUSTERING[:, None] * true) ** 2, 1e-6 * mean**2)
        terms = gammaln(counts + size) - gammaln(size) - size * np.log1p(mean / size) - counts * np.log1p(size / mean)
        self._log_posterior = self._log_posterior + terms[:, found > 0].sum(axis=1)

    def advance(self, week: int, tested: Floats, cases: float, spread_factor: float, import_factor: float) -> None:
        """Pass a week in which these shares were tested, knowing only the whole district's `cases` and factors."""
        model = self._model
        rate, before = spread_factor * model.spread * model.effect(tested), self.cases * cases / self.cases.sum()
        self.infected = self.infected + before - self.cases
        arriving = model.arrivals(week, import_factor * model.setting.imports, self.infected)
        new, self.cases = model.step(week, before, self.infected, rate, arriving, tested)
        self.infected, self.on_campus = self.infected + new + arriving, self.on_campus + new

    def shrunk(self, estimates: Floats, planned: Floats) -> Floats:
        """Draw the schools' estimates toward the proportions of their `planned` values. Their sum stays."""
        return _blend(estimates, planned, self.weight)


def _blend(estimates: Floats, planned: Floats, weight: Floats | float) -> Floats:
    return weight * estimates + (1 - weight) * planned * estimates.sum() / max(planned.sum(), _TINY)
