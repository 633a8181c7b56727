"""From weekly counts to each school's lasting rates and present load.

Lasting rates lie on a grid of multiples of the plan's. At each point of it the load is a Poisson count with a gamma
mean, which each week's counts update. Nothing is drawn at random, so the same counts give the same answer.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, softmax

from analysis.forecasting.dynamics import WeeklyModel, susceptible
from analysis.metrics.measures import Floats

# Guesses at the whole district's spread, as multiples of its plan's, and how likely each is before any results.
_GUESSES, _PRIOR_OF_GUESSES = np.array([0.2, 0.45, 0.7, 1, 1.4]), np.array([0.04, 0.08, 0.18, 0.5, 0.2])
# Standard deviations of logarithms.
_SPREAD_AMONG_SCHOOLS, _IMPORTS_AMONG_SCHOOLS, _IMPORTS_BY_WEEK = 0.2, 0.5, 0.5
_WAVE_AT_FIRST, _WAVE_BY_WEEK = 0.8, 0.2
# In standard deviations.
_BREAK = 6
_GUESS, _SPREAD_SCORE, _IMPORT_SCORE = (
    own.ravel() for own in np.meshgrid(range(len(_GUESSES)), [-2.4, -1.2, 0, 1.2, 2.4], range(-3, 4), indexing="ij")
)
_SPREADS = _GUESSES[_GUESS] * np.exp(_SPREAD_AMONG_SCHOOLS * _SPREAD_SCORE - _SPREAD_AMONG_SCHOOLS**2 / 2)
_IMPORTS = np.exp(_IMPORTS_AMONG_SCHOOLS * _IMPORT_SCORE - _IMPORTS_AMONG_SCHOOLS**2 / 2)
_LOG_PRIOR = -(_SPREAD_SCORE**2 + _IMPORT_SCORE**2) / 2
_LEAST_SPREAD_WHEN_FOUND = 0.15
# The plan's share of cases reported counts for as much as this many true positives.
_WEIGHT_OF_PLANNED_REPORTING = 10
# Of the further cases that a found one points to: those whom a response to its class reaches, and those who are in its
# class and still to be found a week later.
_SWEPT_UP_WITH_CLASS, _IN_CLASS, _MOST_IN_CLASS = 0.8, 0.3, 0.7
_TINY = 1e-12


class Counts(NamedTuple):
    """By school and week. NaN is a week, or a kind of count, that the school did not send."""

    tests: Floats
    positives: Floats
    reported: Floats
    share_called_first: Floats
    """Of the school's students, those in the classes that this week's results name."""


@dataclass(frozen=True)
class Posterior:
    """At the start of the week after the counts. Arrays are means by school."""

    week: int
    undetected_cases: Floats
    load_variance: Floats
    """Of the load's mean, apart from doubt about the wave."""
    spread: Floats
    imports: Floats
    """In an average week."""
    infected: Floats
    on_campus: Floats
    """Both so far in the term."""
    import_factor: float
    """The district's infection from outside, against its plan."""
    import_factor_variance: float
    """Relative to its square."""
    false_positive_chance: Floats
    called_first: tuple[Floats, Floats]
    """The share of the students who are to be tested first, and the share of the load that is among them."""
    past_undetected_cases: Floats
    """By school and past week, as it seemed at the end of that week."""


def coverage(shares: Floats, first: Floats, load_in_first: Floats) -> Floats:
    """The share of the load that is tested, when some of the students go first."""
    of_rest = np.maximum(shares - first, 0) / np.maximum(1 - first, _TINY)
    return np.asarray(load_in_first * np.minimum(shares / np.maximum(first, _TINY), 1) + (1 - load_in_first) * of_rest)


def estimate(model: WeeklyModel, counts: Counts) -> Posterior:
    tests, positives, reported = (np.nan_to_num(own) for own in counts[:3])
    shares = np.minimum(tests / model.setting.students[:, None], 1)
    false_chance = _false_positive_chance(model.setting.false_positive_chance, tests, positives)
    false = tests * false_chance[:, None]
    reporting = _reporting(model, counts, shares, positives - false)[:, None] * np.isfinite(counts.reported)
    grid, past_undetected_cases = _Grid(model), np.zeros_like(tests)
    called = np.zeros(len(tests)), np.zeros(len(tests))
    for week in range(tests.shape[1]):
        tested = coverage(shares[:, week], *called)
        by_test = tested * model.setting.sensitivity
        seen = _Seen(by_test, reporting[:, week] * (1 - by_test), false[:, week], positives[:, week], reported[:, week])
        grid.follow_the_district(seen)
        past_undetected_cases[:, week], near_found = grid.pass_week(week, tested, seen)
        first = counts.share_called_first[:, week]
        called = first, np.where(first > 0, first + (1 - first) * np.minimum(_IN_CLASS * near_found, _MOST_IN_CLASS), 0)
    undetected_cases = grid.mean(grid.undetected_cases)
    return Posterior(
        tests.shape[1],
        undetected_cases,
        grid.mean(grid.variance + grid.undetected_cases**2) - undetected_cases**2,
        model.spread * grid.mean(_SPREADS),
        model.setting.imports * grid.mean(_IMPORTS * grid.import_factor[_GUESS]),
        grid.mean(grid.infected),
        grid.mean(grid.on_campus),
        float(grid.chance_of_guess @ grid.import_factor),
        float(grid.chance_of_guess @ grid.import_factor_variance),
        false_chance,
        called,
        past_undetected_cases,
    )


class _Seen(NamedTuple):
    """One week, by school."""

    by_test: Floats
    by_report: Floats
    """Each is the chance that a student in the load is found that way."""
    false: Floats
    """Positives expected by mistake."""
    positives: Floats
    reported: Floats


class _Grid:
    """Arrays are by school and point of the grid. Each guess at the district's spread has a wave of its own, so that
    the district's growth is evidence about its spread."""

    def __init__(self, model: WeeklyModel) -> None:
        self._model = model
        self.undetected_cases = self.infected = model.first_load[:, None] * _IMPORTS
        self.variance, self.on_campus = (
            (self.undetected_cases * _IMPORTS_BY_WEEK) ** 2 + self.undetected_cases,
            0 * self.undetected_cases,
        )
        self.import_factor, self.import_factor_variance = (
            np.ones(len(_GUESSES)),
            np.full(len(_GUESSES), _WAVE_AT_FIRST**2),
        )
        self._log_chance_of_guess, self._given_guess = np.log(_PRIOR_OF_GUESSES), np.ones_like(self.undetected_cases)
        self._learn(_LOG_PRIOR + 0 * self.undetected_cases)

    @property
    def chance_of_guess(self) -> Floats:
        return np.asarray(softmax(self._log_chance_of_guess))

    def mean(self, values: Floats) -> Floats:
        return np.asarray((self._means_by_guess(values) * self.chance_of_guess).sum(axis=1))

    def follow_the_district(self, seen: _Seen) -> None:
        """Scale every school alike, by as much of the district's surprise as chance does not explain."""
        found, mean = (seen.by_test + seen.by_report)[:, None], self._means_by_guess(self.undetected_cases)
        expected = np.maximum((found * mean).sum(axis=0), _TINY)
        doubt = found**2 * (self._means_by_guess(self.variance + self.undetected_cases**2) - mean**2)
        noise = expected + seen.false.sum() + doubt.sum(axis=0)
        weight = expected**2 / noise
        true = max(float((seen.positives + seen.reported - seen.false).sum()), 0)
        # Far beyond all expectation, the wave so far is no guide.
        is_break = true > expected + _BREAK * np.sqrt(1 + noise + self.import_factor_variance * expected**2)
        before = np.where(is_break, expected / max(true, 1), 1) / self.import_factor_variance
        after = before + weight * true / expected
        factor = after / (before + weight)
        self._log_chance_of_guess += np.log(before / after) / 2 - before * (factor - 1 - np.log(factor))
        self.import_factor, self.import_factor_variance = self.import_factor * factor, 1 / after + _WAVE_BY_WEEK**2
        self.infected = self.infected + (factor[_GUESS] - 1) * self.undetected_cases
        self.undetected_cases, self.variance = (
            self.undetected_cases * factor[_GUESS],
            self.variance * factor[_GUESS] ** 2,
        )

    def pass_week(self, week: int, tested: Floats, seen: _Seen) -> tuple[Floats, Floats]:
        """By school: the week's load, and how much of the next one its found cases point to."""
        model, own = self._model, self._model.setting
        shape, rate = self.undetected_cases**2 / self.variance, self.undetected_cases / self.variance
        fit, true, true_variance = _weigh(shape, rate, seen)
        self._learn(fit)
        share_found, found = (seen.by_test + seen.by_report)[:, None], true + seen.reported[:, None]
        per_case, swept_up = (1 - share_found) / (rate + share_found), _SWEPT_UP_WITH_CLASS * own.reaches_class
        unfound = (shape + found * (1 - swept_up)) * per_case

        # Finding a case cuts its spread short, so the rest spread more than the average that the plan's curve gives.
        average = (model.spread * model.effect(tested) * own.open_share[week])[:, None] * _SPREADS
        average = average * susceptible(self.infected, own.students[:, None])
        left = np.clip(1 - (model.slope - model.bend) / (own.sensitivity + _TINY), 0, 1) * (not own.reaches_class)
        when_found = np.maximum(left, _LEAST_SPREAD_WHEN_FOUND)[:, None]
        of_unfound = average / (1 - share_found * (1 - when_found + swept_up * per_case))
        of_found, lasting = of_unfound * when_found, own.lasting[:, None]
        new = unfound * of_unfound + found * of_found
        arriving = own.imports[:, None] * own.incidence[week] * _IMPORTS * self.import_factor[_GUESS]

        self.infected, self.on_campus = self.infected + new + arriving, self.on_campus + new
        self.undetected_cases, carried = arriving + new + unfound * lasting, of_unfound + lasting
        # In turn: how many were missed, how many positives were true, each case's infectiousness, and the community.
        self.variance = (
            unfound * (carried**2 * (per_case + 1) - lasting**2)
            + (carried * per_case * (1 - swept_up) + of_found) ** 2 * true_variance
            + (unfound * of_unfound**2 + found * of_found**2)
            + (arriving * _IMPORTS_BY_WEEK) ** 2
        )
        return self.mean(unfound + found), self.mean(found * of_unfound) / self.mean(self.undetected_cases)

    def _means_by_guess(self, values: Floats) -> Floats:
        return np.asarray(
            (self._given_guess * values).reshape(len(self.undetected_cases), len(_GUESSES), -1).sum(axis=2)
        )

    def _learn(self, log_likelihood: Floats) -> None:
        """Every school's counts weigh the guesses, and each school is shrunk toward the district that they favour."""
        with np.errstate(divide="ignore"):
            joint = (np.log(self._given_guess) + log_likelihood).reshape(len(self.undetected_cases), len(_GUESSES), -1)
        peak = joint.max(axis=2, keepdims=True)
        weights = np.exp(joint - peak)
        total = weights.sum(axis=2, keepdims=True)
        self._log_chance_of_guess += (peak + np.log(total)).sum(axis=(0, 2))
        self._given_guess = (weights / total).reshape(self.undetected_cases.shape)


def _false_positive_chance(planned: Floats, tests: Floats, positives: Floats) -> Floats:
    """The plan's, unless there are too few positives for that to be true. Then half of them are taken as false."""
    expected, found = float((planned[:, None] * tests).sum()), float(positives.sum())
    return planned if found >= expected - 2 * np.sqrt(expected) else planned * (found + 1) / 2 / expected


def _reporting(model: WeeklyModel, counts: Counts, shares: Floats, true_positives: Floats) -> Floats:
    """The share of the load that is reported in a week, from how reports compare with positives in the same schools."""
    own, sent = model.setting, np.isfinite(counts.reported)
    planned = np.maximum(own.reported_share, 0.01)
    by_test = shares * own.sensitivity[:, None]
    observed = (np.nan_to_num(counts.reported) * by_test / planned[:, None]).sum()
    expected = max(float((true_positives * (1 - by_test))[sent].sum()), 0)
    factor = (observed + _WEIGHT_OF_PLANNED_REPORTING) / (expected + _WEIGHT_OF_PLANNED_REPORTING)
    return np.asarray(np.minimum(planned * factor, 0.9))


def _weigh(shape: Floats, rate: Floats, seen: _Seen) -> tuple[Floats, Floats, Floats]:
    """The log likelihood of a week's counts, up to a constant; and the mean and variance of its true positives."""
    false, positives = seen.false, seen.positives
    most_false = np.minimum(positives, np.ceil(false + 6 * np.sqrt(false) + 4) * (false > 0))
    after, cases = rate + (seen.by_test + seen.by_report)[:, None], shape + (positives + seen.reported)[:, None]
    log_term = gammaln(cases) - gammaln(shape) + shape * np.log(rate) - cases * np.log(after)
    peak, sums = log_term.copy(), np.array([1.0, 0, 0])[:, None, None] * np.ones_like(shape)
    for count in range(1, int(most_false.max()) + 1):
        # Each term has one more false positive, and one fewer true, than the last.
        own = np.flatnonzero(count <= most_false)
        odds = false[own] * (positives[own] - count + 1) / count / (seen.by_test[own] + _TINY)
        log_term[own] += np.log(odds[:, None] * after[own] / np.maximum(cases[own] - count, _TINY))
        higher = np.maximum(peak[own], log_term[own])
        powers = np.array([1, count, count**2])[:, None, None]
        sums[:, own] = sums[:, own] * np.exp(peak[own] - higher) + powers * np.exp(log_term[own] - higher)
        peak[own] = higher
    mean, square = sums[1:] / sums[0]
    return peak + np.log(sums[0]), positives[:, None] - mean, np.maximum(square - mean**2, 0)
