"""A Bayesian filter, from weekly counts to each school's lasting rates and present undetected cases.

Lasting rates lie on a grid of multiples of the plan's. At each point of it the undetected cases are a Poisson count
with a gamma mean, which each week's counts update. Nothing is drawn at random, so the same counts give the same answer.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, softmax

from analysis.forecasting.credibility import Credibility
from analysis.forecasting.dynamics import WeeklyModel, susceptible
from analysis.metrics.measures import Floats

# Hypotheses on the whole district's spread, as multiples of its plan's, and how likely each is before any results.
_HYPOTHESES, _HYPERPRIOR = np.array([0.2, 0.45, 0.7, 1, 1.4]), np.array([0.04, 0.08, 0.18, 0.5, 0.2])
# Standard deviations of logarithms.
_SPREAD_AMONG_SCHOOLS, _IMPORTS_AMONG_SCHOOLS, _IMPORTS_BY_WEEK = 0.2, 0.5, 0.5
_IMPORT_FACTOR_AT_FIRST, _IMPORT_FACTOR_BY_WEEK = 0.8, 0.2
# In standard deviations.
_CHANGE_POINT = 6
_HYPOTHESIS, _SPREAD_SCORE, _IMPORT_SCORE = map(
    np.ravel, np.meshgrid(range(len(_HYPOTHESES)), [-2.4, -1.2, 0, 1.2, 2.4], range(-3, 4), indexing="ij")
)
_SPREADS = _HYPOTHESES[_HYPOTHESIS] * np.exp(_SPREAD_AMONG_SCHOOLS * _SPREAD_SCORE - _SPREAD_AMONG_SCHOOLS**2 / 2)
_IMPORTS = np.exp(_IMPORTS_AMONG_SCHOOLS * _IMPORT_SCORE - _IMPORTS_AMONG_SCHOOLS**2 / 2)
_LOG_PRIOR = -(_SPREAD_SCORE**2 + _IMPORT_SCORE**2) / 2
_LEAST_SPREAD_WHEN_FOUND = 0.15
# The plan's share of cases reported counts for as much as this many true positives.
_WEIGHT_OF_PLANNED_REPORTING = 10
# Of the further cases that a found one points to: those whom a response to its class reaches, and those who are in its
# class and still to be found a week later.
_REACHED_WITH_CLASS, _IN_CLASS, _MOST_IN_CLASS = 0.8, 0.3, 0.7
_TINY = 1e-12


class Counts(NamedTuple):
    """Results by school and week. NaN is a week, or a kind of count, that the school did not send."""

    tests: Floats
    positives: Floats
    reported: Floats
    share_called_first: Floats  # Of the school's students, those in the classes that this week's results name.


@dataclass(frozen=True)
class Posterior:
    """The filter's estimates at the start of the week after the counts.

    Arrays are means by school. `imports` are for an average week, and `infected` and `on_campus` for the term so far.
    """

    week: int
    undetected_cases: Floats
    undetected_variance: Floats  # Of their Poisson mean, apart from the uncertainty in `import_factor`.
    spread: Floats
    imports: Floats
    infected: Floats
    on_campus: Floats
    import_factor: float  # The district's infection from outside, against its plan.
    import_factor_variance: float  # Relative to its square.
    false_positive_chance: Floats
    called_first: tuple[Floats, Floats]
    """The share of the students who are to be tested first, and the share of the undetected cases among them."""
    past_undetected_cases: Floats  # By school and past week, as estimated at the end of that week.
    credibility: float  # The weight on each school's own results, from 0 to 1.
    reporting: tuple[Floats, Floats]
    """The share of the undetected cases that is reported in a week, and the reports that are of other illness."""
    last_reported: Floats  # NaN where none came for the last week.


def coverage(shares: Floats, first: Floats, cases_in_first: Floats) -> Floats:
    """Give the share of the undetected cases that is tested, when some of the students go first."""
    of_first = np.minimum(shares / np.maximum(first, _TINY), 1)
    of_rest = np.maximum(shares - first, 0) / np.maximum(1 - first, _TINY)
    return cases_in_first * of_first + (1 - cases_in_first) * of_rest


def estimate(model: WeeklyModel, counts: Counts) -> Posterior:
    """Run the filter over all the weeks of counts, and give the posterior for the next."""
    tests, positives, reported = (np.nan_to_num(values) for values in counts[:3])
    shares = np.minimum(tests / model.setting.students[:, None], 1)
    false_chance = _false_positive_chance(model.setting.false_positive_chance, tests, positives)
    false = tests * false_chance[:, None]
    may_report = model.setting.students[:, None] * np.isfinite(counts.reported)
    planned = np.zeros(len(tests)) + model.setting.false_reports
    false_report_chance = _false_positive_chance(planned, may_report, reported)
    false_reports = may_report * false_report_chance[:, None]
    true_reports = counts._replace(reported=counts.reported - false_reports)
    reported_share = _reporting(model, true_reports, shares, positives - false)
    reporting = reported_share[:, None] * np.isfinite(counts.reported)
    grid, credibility, past_undetected_cases = _Grid(model), Credibility(model), np.zeros_like(tests)
    called = np.zeros(len(tests)), np.zeros(len(tests))
    for week in range(tests.shape[1]):
        tested = coverage(shares[:, week], *called)
        by_test = tested * model.setting.sensitivity
        by_report = reporting[:, week] * (1 - by_test)
        seen = _Observation(by_test, by_report, false[:, week], positives[:, week], reported[:, week])
        if false_reports.any():
            # Reports are then one more test that errs, and the two kinds of positive are counted together.
            wrong, found = seen.false + false_reports[:, week], seen.positives + seen.reported
            seen = _Observation(by_test + by_report, 0 * by_report, wrong, found, 0 * found)
        grid.update_import_factor(seen)
        (cases, variance), weights = grid.moments(), grid.hypothesis_weights
        credibility.score(seen.positives + seen.reported, seen.false, seen.by_test + seen.by_report, cases, variance)
        credibility.advance(
            week, tested, cases.sum(), float(weights @ _HYPOTHESES), float(weights @ grid.import_factor)
        )
        past_undetected_cases[:, week], near_found = grid.advance(week, tested, seen)
        first = counts.share_called_first[:, week]
        called = first, np.where(first > 0, first + (1 - first) * np.minimum(_IN_CLASS * near_found, _MOST_IN_CLASS), 0)
    (cases, variance), imports = grid.moments(), model.setting.imports
    undetected_cases = credibility.shrunk(cases, credibility.cases)
    return Posterior(
        tests.shape[1],
        undetected_cases,
        variance * (undetected_cases / cases) ** 2,
        credibility.shrunk(model.spread * grid.mean(_SPREADS), model.spread),
        credibility.shrunk(imports * grid.mean(_IMPORTS * grid.import_factor[_HYPOTHESIS]), imports),
        credibility.shrunk(grid.mean(grid.infected), credibility.infected),
        credibility.shrunk(grid.mean(grid.on_campus), credibility.on_campus),
        float(grid.hypothesis_weights @ grid.import_factor),
        float(grid.hypothesis_weights @ grid.import_factor_variance),
        false_chance,
        called,
        past_undetected_cases,
        credibility.weight,
        (reported_share, false_report_chance * model.setting.students),
        counts.reported[:, -1] if tests.shape[1] else np.full(len(tests), np.nan),
    )


class _Observation(NamedTuple):
    """One week's counts by school, with the positives expected to be `false`.

    `by_test` and `by_report` are the chances that an undetected case is found in each way.
    """

    by_test: Floats
    by_report: Floats
    false: Floats
    positives: Floats
    reported: Floats


class _Grid:
    """The filter's state, by school and point of the grid. `cases` are the undetected ones.

    Each hypothesis on the district's spread has its own import factor, so that growth is evidence about the spread.
    """

    def __init__(self, model: WeeklyModel) -> None:
        self._model = model
        self.cases = self.infected = model.initial_undetected[:, None] * _IMPORTS
        self.variance, self.on_campus = (self.cases * _IMPORTS_BY_WEEK) ** 2 + self.cases, 0 * self.cases
        self.import_factor = np.ones(len(_HYPOTHESES))
        self.import_factor_variance = np.full(len(_HYPOTHESES), _IMPORT_FACTOR_AT_FIRST**2)
        self._log_hypothesis_weights, self._conditional_weights = np.log(_HYPERPRIOR), np.ones_like(self.cases)
        self._reweight(_LOG_PRIOR + 0 * self.cases)

    @property
    def hypothesis_weights(self) -> Floats:
        return softmax(self._log_hypothesis_weights)

    def mean(self, values: Floats) -> Floats:
        return (self._conditional_means(values) * self.hypothesis_weights).sum(axis=1)

    def moments(self) -> tuple[Floats, Floats]:
        """Give each school's undetected cases, and the variance of their Poisson mean."""
        cases = self.mean(self.cases)
        return cases, self.mean(self.variance + self.cases**2) - cases**2

    def update_import_factor(self, seen: _Observation) -> None:
        """Scale every school alike, by as much of the district's forecast error as chance does not explain."""
        found, mean = (seen.by_test + seen.by_report)[:, None], self._conditional_means(self.cases)
        expected = np.maximum((found * mean).sum(axis=0), _TINY)
        variance = found**2 * (self._conditional_means(self.variance + self.cases**2) - mean**2)
        noise = expected + seen.false.sum() + variance.sum(axis=0)
        weight = expected**2 / noise
        true = max(float((seen.positives + seen.reported - seen.false).sum()), 0)
        # Far beyond all expectation, the import factor so far is no guide.
        change_point = expected + _CHANGE_POINT * np.sqrt(1 + noise + self.import_factor_variance * expected**2)
        before = np.where(true > change_point, expected / max(true, 1), 1) / self.import_factor_variance
        after = before + weight * true / expected
        factor = after / (before + weight)
        self._log_hypothesis_weights += np.log(before / after) / 2 - before * (factor - 1 - np.log(factor))
        self.import_factor = self.import_factor * factor
        self.import_factor_variance = 1 / after + _IMPORT_FACTOR_BY_WEEK**2
        self.infected = self.infected + (factor[_HYPOTHESIS] - 1) * self.cases
        self.cases, self.variance = self.cases * factor[_HYPOTHESIS], self.variance * factor[_HYPOTHESIS] ** 2

    def advance(self, week: int, tested: Floats, seen: _Observation) -> tuple[Floats, Floats]:
        """Pass a week, and give by school its undetected cases and the share of the next that found cases point to."""
        model, setting = self._model, self._model.setting
        shape, rate = self.cases**2 / self.variance, self.cases / self.variance
        fit, true, true_variance = _log_likelihood(shape, rate, seen)
        self._reweight(fit)
        share_found, found = (seen.by_test + seen.by_report)[:, None], true + seen.reported[:, None]
        per_case, reached = (1 - share_found) / (rate + share_found), _REACHED_WITH_CLASS * setting.reaches_class
        missed = (shape + found * (1 - reached)) * per_case

        # Finding a case cuts its spread short, so the rest spread more than the average that the plan's curve gives.
        average = (model.spread * model.effect(tested) * setting.open_share[week])[:, None] * _SPREADS
        average = average * susceptible(self.infected, setting.at_risk[:, None])
        left = np.clip(1 - (model.slope - model.bend) / (setting.sensitivity + _TINY), 0, 1)
        when_found = np.maximum(left * (not setting.reaches_class), _LEAST_SPREAD_WHEN_FOUND)[:, None]
        of_missed = average / (1 - share_found * (1 - when_found + reached * per_case))
        of_found, lasting = of_missed * when_found, setting.lasting[:, None]
        new = missed * of_missed + found * of_found
        imports = setting.imports[:, None] * _IMPORTS * self.import_factor[_HYPOTHESIS]
        arriving = model.arrivals(week, imports, self.infected)

        self.infected, self.on_campus = self.infected + new + arriving, self.on_campus + new
        self.cases, carried = arriving + new + missed * lasting, of_missed + lasting
        # In turn: how many were missed, how many positives were true, each case's infectiousness, and the community.
        self.variance = (
            missed * (carried**2 * (per_case + 1) - lasting**2)
            + (carried * per_case * (1 - reached) + of_found) ** 2 * true_variance
            + (missed * of_missed**2 + found * of_found**2)
            + (arriving * _IMPORTS_BY_WEEK) ** 2
        )
        return self.mean(missed + found), self.mean(found * of_missed) / self.mean(self.cases)

    def _conditional_means(self, values: Floats) -> Floats:
        return (self._conditional_weights * values).reshape(len(self.cases), len(_HYPOTHESES), -1).sum(axis=2)

    def _reweight(self, log_likelihood: Floats) -> None:
        """Weigh the hypotheses by every school's counts, and shrink each school toward the district they favour."""
        with np.errstate(divide="ignore"):
            joint = (np.log(self._conditional_weights) + log_likelihood).reshape(len(self.cases), len(_HYPOTHESES), -1)
        peak = joint.max(axis=2, keepdims=True)
        weights = np.exp(joint - peak)
        total = weights.sum(axis=2, keepdims=True)
        self._log_hypothesis_weights += (peak + np.log(total)).sum(axis=(0, 2))
        self._conditional_weights = (weights / total).reshape(self.cases.shape)


def _false_positive_chance(planned: Floats, tests: Floats, positives: Floats) -> Floats:
    """Give the plan's chance, unless there are too few positives for it. Then half of them are taken as false."""
    expected, found = float((planned[:, None] * tests).sum()), float(positives.sum())
    return planned if found >= expected - 2 * np.sqrt(expected) else planned * (found + 1) / 2 / expected


def _reporting(model: WeeklyModel, counts: Counts, shares: Floats, true_positives: Floats) -> Floats:
    """Estimate the share of undetected cases reported in a week, from reports against the same schools' positives."""
    setting, sent = model.setting, np.isfinite(counts.reported)
    planned = np.maximum(setting.reporting, 0.01)
    by_test = shares * setting.sensitivity[:, None]
    observed = max(float((np.nan_to_num(counts.reported) * by_test / planned[:, None]).sum()), 0)
    expected = max(float((true_positives * (1 - by_test))[sent].sum()), 0)
    factor = (observed + _WEIGHT_OF_PLANNED_REPORTING) / (expected + _WEIGHT_OF_PLANNED_REPORTING)
    return np.minimum(planned * factor, 0.9)


def _log_likelihood(shape: Floats, rate: Floats, seen: _Observation) -> tuple[Floats, Floats, Floats]:
    """Give the log likelihood of a week's counts, up to a constant, and the mean and variance of true positives."""
    false, positives = seen.false, seen.positives
    most_false = np.minimum(positives, np.ceil(false + 6 * np.sqrt(false) + 4) * (false > 0))
    after, cases = rate + (seen.by_test + seen.by_report)[:, None], shape + (positives + seen.reported)[:, None]
    log_term = gammaln(cases) - gammaln(shape) + shape * np.log(rate) - cases * np.log(after)
    peak, sums = log_term.copy(), np.array([1.0, 0, 0])[:, None, None] * np.ones_like(shape)
    for count in range(1, int(most_false.max()) + 1):
        # Each term has one more false positive, and one fewer true, than the last.
        rows = np.flatnonzero(count <= most_false)
        odds = false[rows] * (positives[rows] - count + 1) / count / (seen.by_test[rows] + _TINY)
        log_term[rows] += np.log(odds[:, None] * after[rows] / np.maximum(cases[rows] - count, _TINY))
        higher = np.maximum(peak[rows], log_term[rows])
        powers = np.array([1, count, count**2])[:, None, None]
        sums[:, rows] = sums[:, rows] * np.exp(peak[rows] - higher) + powers * np.exp(log_term[rows] - higher)
        peak[rows] = higher
    mean, square = sums[1:] / sums[0]
    return peak + np.log(sums[0]), positives[:, None] - mean, np.maximum(square - mean**2, 0)
