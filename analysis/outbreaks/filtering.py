"""From weekly counts to each school's lasting rates and present load.

Lasting rates lie on a grid of multiples of the plan's. At each point of it the load is a Poisson count with a gamma
mean, which each week's counts update. Nothing is drawn at random, so the same counts give the same answer.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, softmax

from analysis.metrics.measures import Floats
from analysis.outbreaks.dynamics import WeeklyModel, susceptible

# Standard deviations of logarithms: among schools, and of the whole district from its plan.
_SPREAD_AMONG_SCHOOLS, _SPREAD_OF_DISTRICT = 0.2, 0.25
_IMPORTS_AMONG_SCHOOLS, _IMPORTS_OF_DISTRICT = 0.5, 0.8
_IMPORTS_BY_WEEK, _WAVE_BY_WEEK = 0.5, 0.2
_SPREADS, _IMPORTS = np.linspace(-0.9, 0.9, 11), np.linspace(-1.5, 1.5, 7)
LOG_SPREAD, LOG_IMPORTS = (values.ravel() for values in np.meshgrid(_SPREADS, _IMPORTS))
_CENTRES = np.linspace(-0.6, 0.6, 9)
# The shape of the gamma distribution of one case's infectiousness.
_DISPERSION = 1.0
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
    """Of the school's students, those in the classes that results up to this week name."""


@dataclass(frozen=True)
class Belief:
    """At the start of the week after the counts. Arrays are by school and point of the grid, unless they say not."""

    week: int
    chance: Floats
    load: Floats
    load_variance: Floats
    """Of the load's mean."""
    infected: Floats
    on_campus: Floats
    """Both so far in the term."""
    wave: float
    """The district's infection from outside, against its plan."""
    wave_variance: float
    """Relative to its square."""
    false_positive_chance: Floats
    called_first: tuple[Floats, Floats]
    """By school, the share of its students who are to be tested first, and the share of its load that is among them."""
    loads: Floats
    """By school and past week, as it seemed at the end of that week."""

    def average(self, values: Floats) -> Floats:
        return np.asarray((self.chance * values).sum(axis=1))


def coverage(shares: Floats, first: Floats, load_in_first: Floats) -> Floats:
    """The share of the load that is tested, when some of the students go first."""
    of_rest = np.maximum(shares - first, 0) / np.maximum(1 - first, _TINY)
    return np.asarray(load_in_first * np.minimum(shares / np.maximum(first, _TINY), 1) + (1 - load_in_first) * of_rest)


def estimate(model: WeeklyModel, counts: Counts) -> Belief:
    own, weeks = model.setting, counts.tests.shape[1]
    tests, positives = np.nan_to_num(counts.tests), np.nan_to_num(counts.positives)
    shares = np.minimum(tests / own.students[:, None], 1)
    false_chance = _false_positive_chance(own.false_positive_chance, tests, positives)
    reporting = _reporting(model, counts, shares, positives - tests * false_chance[:, None])
    spread, imports = model.spread[:, None] * np.exp(LOG_SPREAD), own.imports[:, None] * np.exp(LOG_IMPORTS)
    load = infected = model.first_load[:, None] * np.exp(LOG_IMPORTS)
    variance, on_campus, log_likelihood = load**2 * _IMPORTS_BY_WEEK**2 + load, 0 * load, 0 * load
    wave, wave_variance, chance = 1.0, _IMPORTS_OF_DISTRICT**2, _chances(log_likelihood)
    called, loads = (0 * own.students, 0 * own.students), np.zeros_like(tests)
    when_found = np.clip(1 - (model.slope - model.bend) / (own.sensitivity + _TINY), _LEAST_SPREAD_WHEN_FOUND, 1)
    if own.reaches_class:
        when_found = np.full_like(when_found, _LEAST_SPREAD_WHEN_FOUND)
    swept_up = _SWEPT_UP_WITH_CLASS * own.reaches_class
    for week in range(weeks):
        tested = coverage(shares[:, week], *called)
        by_test = tested * own.sensitivity
        by_report = reporting * (1 - by_test) * np.isfinite(counts.reported[:, week])
        false, reported = tests[:, week] * false_chance, np.nan_to_num(counts.reported[:, week])
        seen = by_test + by_report

        surprise, wave_variance = _district_surprise(
            chance, load, variance, seen, false, positives[:, week] + reported, wave_variance
        )
        wave, load, variance = wave * surprise, load * surprise, variance * surprise**2
        shape, rate = load**2 / variance, load / variance
        fit, true, true_variance = _weigh(shape, rate, by_test, by_report, false, positives[:, week], reported)
        log_likelihood = log_likelihood + fit
        chance = _chances(log_likelihood)

        found = true + reported[:, None]
        per_case = (1 - seen)[:, None] / (rate + seen[:, None])
        unfound = (shape + found * (1 - swept_up)) * per_case
        # Finding a case cuts its spread short, so the rest spread more than the average that the plan's curve gives.
        average = spread * (model.effect(tested) * own.open_share[week])[:, None]
        average = average * susceptible(infected, own.students[:, None])
        of_unfound = average / (1 - seen[:, None] * (1 - when_found[:, None] + swept_up * per_case))
        of_found = of_unfound * when_found[:, None]
        carried = of_unfound + own.lasting[:, None]
        arriving = imports * wave * own.incidence[week]
        new = unfound * of_unfound + found * of_found
        loads[:, week] = (chance * (unfound + found)).sum(axis=1)
        infected = infected + (surprise - 1) * load / surprise + new + arriving
        on_campus, load = on_campus + new, arriving + new + unfound * own.lasting[:, None]
        variance = (
            carried**2 * unfound * (per_case + 1 - (own.lasting[:, None] / carried) ** 2)
            + (carried * per_case * (1 - swept_up) + of_found) ** 2 * true_variance
            + (unfound * of_unfound**2 + found * of_found**2) / _DISPERSION
            + (arriving * _IMPORTS_BY_WEEK) ** 2
        )
        wave_variance += _WAVE_BY_WEEK**2
        first = counts.share_called_first[:, week]
        near_found = _IN_CLASS * (chance * found * of_unfound).sum(axis=1) / (chance * load).sum(axis=1)
        called = first, np.where(first > 0, first + (1 - first) * np.minimum(near_found, _MOST_IN_CLASS), 0)
    return Belief(weeks, chance, load, variance, infected, on_campus, wave, wave_variance, false_chance, called, loads)


def _false_positive_chance(planned: Floats, tests: Floats, positives: Floats) -> Floats:
    """The plan's, unless there are too few positives for that to be true. Then half of them are taken as false."""
    expected, found = float(planned @ tests.sum(axis=1)), float(positives.sum())
    return planned if found >= expected - 2 * np.sqrt(expected) else planned * (found + 1) / 2 / expected


def _reporting(model: WeeklyModel, counts: Counts, shares: Floats, true_positives: Floats) -> Floats:
    """The share of the load that is reported in a week, from how reports compare with positives in the same schools."""
    own, sent = model.setting, np.isfinite(counts.reported)
    planned = np.maximum(own.reported_share, 0.01)
    by_test = shares * own.sensitivity[:, None]
    observed = (np.nan_to_num(counts.reported) * by_test / planned[:, None]).sum()
    expected = max(float((true_positives * (1 - by_test))[sent].sum()), 0)
    factor = (observed + _WEIGHT_OF_PLANNED_REPORTING) / (expected + _WEIGHT_OF_PLANNED_REPORTING)
    return np.minimum(planned * factor, 0.9)


def _district_surprise(
    chance: Floats, load: Floats, variance: Floats, seen: Floats, false: Floats, found: Floats, wave_variance: float
) -> tuple[float, float]:
    """The factor by which this week's counts move the whole district, and what is left of the doubt about its wave."""
    mean = (chance * load).sum(axis=1)
    expected = float(seen @ mean)
    if expected < _TINY:
        return 1.0, wave_variance
    noise = expected + false.sum() + float(seen**2 @ ((chance * (variance + load**2)).sum(axis=1) - mean**2))
    weight = expected**2 / noise
    shape = 1 / wave_variance + weight * max(float(found.sum() - false.sum()), 0) / expected
    return shape / (1 / wave_variance + weight), 1 / shape


def _weigh(
    shape: Floats, rate: Floats, by_test: Floats, by_report: Floats, false: Floats, positives: Floats, reported: Floats
) -> tuple[Floats, Floats, Floats]:
    """The log likelihood of a week's counts, up to a constant; and the mean and variance of its true positives."""
    most_false = np.minimum(positives, np.ceil(false + 6 * np.sqrt(false) + 4) * (false > 0))
    after, cases = rate + (by_test + by_report)[:, None], shape + (positives + reported)[:, None]
    log_term = gammaln(cases) - gammaln(shape) + shape * np.log(rate) - cases * np.log(after)
    terms = [log_term]
    for count in range(int(most_false.max())):
        # Each term has one more false positive, and one fewer true, than the last.
        odds = np.where(count < most_false, false * (positives - count) / (count + 1) / (by_test + _TINY), 0)
        with np.errstate(divide="ignore"):
            terms.append(terms[-1] + np.log(odds[:, None] * after / np.maximum(cases - count - 1, _TINY)))
    peak = np.max(terms, axis=0)
    weights = np.exp(terms - peak)
    total, numbers = weights.sum(axis=0), np.arange(len(terms))
    mean, square = (np.einsum("i,isg->sg", numbers**power, weights) / total for power in (1, 2))
    return peak + np.log(total), positives[:, None] - mean, np.maximum(square - mean**2, 0)


def _chances(log_likelihood: Floats) -> Floats:
    """Each school's posterior on the grid. All schools inform the district's spread, toward which each is shrunk."""
    likelihood = softmax(log_likelihood, axis=1)
    distance = (LOG_SPREAD - _CENTRES[:, None]) / _SPREAD_AMONG_SCHOOLS
    # The shift makes the average school's imports the district's.
    outside = LOG_IMPORTS / _IMPORTS_AMONG_SCHOOLS + _IMPORTS_AMONG_SCHOOLS / 2
    priors = softmax(-(distance**2 + outside**2) / 2, axis=1)
    evidence = np.einsum("sg,cg->sc", likelihood, priors)
    centres = softmax(np.log(evidence).sum(axis=0) - (_CENTRES / _SPREAD_OF_DISTRICT) ** 2 / 2)
    return np.asarray(likelihood * np.einsum("sc,cg->sg", centres / evidence, priors))
