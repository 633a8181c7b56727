"""The weekly model, its filter and its scores, against sums done the slow way."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis.forecasting import Counts, Forecast, Setting, estimate, fit_model, score_forecasts
from analysis.forecasting.filtering import _log_likelihood, _Observation, coverage
from analysis.forecasting.forecast import _negative_binomial_interval
from tests.support import STANDARD_ERRORS, assert_mean

SHARES = np.linspace(0, 1, 6)


def made_up(schools=4, false_positives=0.0):
    one = np.ones(schools)
    weeks = np.ones(10)
    setting = Setting(
        500 * one, one, 0 * one, 0.8 * one, 0.3 * one, false_positives * one, 0.1 * one, weeks, weeks, False
    )
    means = np.outer(one, 0.15 * np.exp(-1.3 * SHARES))
    return fit_model(setting, weeks, SHARES, means, [""] * schools), means


def posterior_after(model, tests, positives):
    tests, positives = np.array(tests, dtype=float), np.array(positives, dtype=float)
    return estimate(model, Counts(tests, positives, np.full_like(tests, np.nan), np.zeros_like(tests)))


@pytest.mark.parametrize(("false", "positives", "reported"), [(0, 3, 1), (1.5, 0, 0), (1.5, 4, 2), (20, 31, 0)])
def test_a_weeks_likelihood_is_the_integral_over_the_undetected_cases(false, positives, reported):
    shape, rate = np.array([[1.5, 6.0]]), np.array([[0.4, 0.9]])
    fit, mean, variance = _log_likelihood(
        shape, rate, _Observation(*np.array([[0.3], [0.1], [false], [positives], [reported]]))
    )
    cases, true = np.linspace(1e-6, 200, 40_001)[:, None], np.arange(positives + 1)
    counts = stats.poisson.pmf(true, 0.3 * cases) * stats.poisson.pmf(positives - true, false)
    counts = counts * stats.poisson.pmf(reported, 0.1 * cases)
    joint = np.array(
        [(stats.gamma.pdf(cases, a, scale=1 / b) * counts).sum(axis=0) for a, b in zip(*shape, *rate, strict=True)]
    )
    chances = joint / joint.sum(axis=1, keepdims=True)
    assert np.exp(fit[0, 1] - fit[0, 0]) == pytest.approx(joint[1].sum() / joint[0].sum(), rel=1e-3)
    assert mean[0] == pytest.approx(chances @ true, abs=1e-3)
    assert variance[0] == pytest.approx(chances @ true**2 - (chances @ true) ** 2, abs=1e-3)


def test_intervals_are_the_quantiles_of_the_negative_binomial():
    mean, extra = np.array([0.01, 0.8, 4, 30, 900]), np.array([1, 0.5, 20, 10, 40_000])
    law = stats.nbinom(mean**2 / extra, mean / (mean + extra))
    assert np.array_equal(_negative_binomial_interval(mean, extra), [law.ppf(0.05), law.ppf(0.95)])


def test_before_any_results_the_forecast_is_near_the_plans_curve():
    model, means = made_up()
    forecast = Forecast(model, posterior_after(model, np.empty((4, 0)), np.empty((4, 0))))
    planned = Forecast(model, type(forecast.posterior)(**vars(forecast.posterior) | {"spread": model.spread}))
    assert planned.rest_of_term(np.broadcast_to(SHARES, (10, 4, 6))) / 500 == pytest.approx(means, rel=0.03)
    assert forecast.posterior.spread == pytest.approx(model.spread, rel=0.08)


def test_positives_count_by_how_much_was_tested_and_how_lately():
    model, _ = made_up(6)
    tests = [[100] * 4, [100] * 4, [400] * 4, [100] * 4, [400] * 4, [np.nan] * 4]
    positives = [[0, 0, 0, 4], [4, 0, 0, 0], [0, 0, 0, 4], [0] * 4, [0] * 4, [np.nan] * 4]
    lately, long_ago, among_many, none, none_among_many, unheard = posterior_after(
        model, tests, positives
    ).undetected_cases
    assert lately > long_ago > none > none_among_many > 0
    assert lately > among_many > none_among_many
    assert lately > unheard > none


def test_a_school_is_drawn_toward_its_district():
    model, _ = made_up(30)
    quiet, busy = (posterior_after(model, [[100] * 3] * 30, [[1] * 3] + [[others] * 3] * 29) for others in (0, 5))
    assert busy.undetected_cases[0] > 1.5 * quiet.undetected_cases[0]
    assert busy.import_factor > 1 > quiet.import_factor


def test_false_positives_are_discounted_unless_there_are_too_few_to_be_true():
    results = [[200] * 3] * 10, [[2] * 3] * 10
    exact, flawed = (posterior_after(made_up(10, chance)[0], *results) for chance in (0, 0.01))
    assert flawed.undetected_cases[0] < exact.undetected_cases[0] / 2
    assert posterior_after(made_up(10, 0.05)[0], *results).false_positive_chance[0] == pytest.approx(0.005, rel=0.02)


def test_scores_by_hand():
    """The top fifth is 20 tests: the first school's 10, and a quarter of those of the two that tie."""
    forecasts = pd.DataFrame(
        {"week": 2, "tests": [10, 20, 20, 50], "positives": [3, 4, 0, 3], "positivity": [0.3, 0.1, 0.1, 0.06]}
    ).assign(low=[0, 0, 1, 0], high=[5, 3, 5, 4], average=0.1, latest=0.1, by_rule=1)
    total = score_forecasts(forecasts).iloc[-1]
    assert total["top_fifth_lift"] == pytest.approx((3 + 4 / 4) / 10 / 0.2)
    assert total["top_fifth_lift_of_plain_rule"] == pytest.approx(1)
    assert total["share_within_interval"] == 0.5
    assert total["top_fifth_lift_high"] == pytest.approx((0.4 + 1.96 * np.sqrt(0.4 * 0.6 / 10)) / 0.2)

    def deviance(expected):
        counts = forecasts["positives"]
        return (stats.poisson.logpmf(counts, counts) - stats.poisson.logpmf(counts, expected)).sum()

    assert total["skill_against_average"] == pytest.approx(1 - deviance([3, 2, 2, 3]) / deviance([1, 2, 2, 5]))


def stand_in_term(model, import_factor, weeks, seed):
    """Whole students, found and missed by chance, in schools whose rates vary as the filter supposes.

    Gives the positives and reports by school and week, and the true undetected cases for one week more.
    """
    rng, setting = np.random.default_rng(seed), model.setting
    spread, imports = (
        usual * rng.lognormal(-(cv**2) / 2, cv, len(usual))
        for usual, cv in ((model.spread, 0.2), (import_factor * setting.imports, 0.5))
    )
    infected = undetected_cases = rng.poisson(imports / (1 - setting.lasting))
    positives, reported, past_undetected_cases = [], [], [undetected_cases]
    for _ in range(weeks):
        found = rng.binomial(undetected_cases, 0.4 * setting.sensitivity)
        positives.append(found + rng.binomial(200, setting.false_positive_chance))
        reported.append(rng.binomial(undetected_cases - found, setting.reported_share))
        left = np.maximum(1 - infected / setting.students, 0)
        rate = spread * model.effect(np.full(len(undetected_cases), 0.4)) * left
        new = rng.poisson(
            left * imports * rng.gamma(4, 1 / 4, len(undetected_cases)) + rng.gamma(undetected_cases + 1e-9, rate)
        )
        undetected_cases = new + rng.binomial(undetected_cases - found - reported[-1], setting.lasting)
        infected, past_undetected_cases = infected + new, [*past_undetected_cases, undetected_cases]
    return (
        np.transpose(positives).astype(float),
        np.transpose(reported).astype(float),
        np.transpose(past_undetected_cases),
    )


@pytest.mark.parametrize("import_factor", [1, 3])
def test_the_filter_follows_a_stand_in_district_whose_undetected_cases_are_known(import_factor):
    model, _ = made_up(400, 0.005)
    positives, reported, past_undetected_cases = stand_in_term(model, import_factor, 6, seed=import_factor)
    tests, truth = np.full(400, 200.0), past_undetected_cases[:, 5]
    posterior = estimate(
        model, Counts(np.tile(tests[:, None], 5), positives[:, :5], reported[:, :5], np.zeros((400, 5)))
    )
    assert posterior.import_factor == pytest.approx(import_factor, rel=0.35)
    assert_mean(truth - posterior.undetected_cases, 0)
    assert_mean(past_undetected_cases[:, 4] - posterior.past_undetected_cases[:, 4], 0)
    # Schools differ by as much as it says they do, and its variance is as large as its errors.
    slope = stats.linregress(posterior.undetected_cases, truth)
    assert slope.slope == pytest.approx(1, abs=STANDARD_ERRORS * slope.stderr)
    assert_mean(
        (truth - posterior.undetected_cases) ** 2 / (posterior.undetected_variance + posterior.undetected_cases), 1
    )
    forecast = Forecast(model, posterior)
    assert_mean(positives[:, 5] - tests * forecast.positivity(tests), 0)
    low, high = forecast.positives_interval(tests)
    inside, well_inside = (((low + by <= positives[:, 5]) & (positives[:, 5] <= high - by)).mean() for by in (0, 1))
    assert well_inside < 0.9 < inside


def test_a_week_by_hand_with_a_holiday_and_first_cases():
    model, _ = made_up(1)
    setting = model.setting._replace(open_share=np.array([1, 0.4]), initial_cases=np.array([2.0]))
    model, one = replace(model, setting=setting), np.ones(1)
    assert model.initial_undetected == pytest.approx(1 / 0.7 + 2)
    on_campus, undetected_cases = model.step(1, 10 * one, 50 * one, 0.5 * one, 3 * one, 0.5 * one)
    assert on_campus == pytest.approx(10 * 0.5 * 0.4 * 0.9)
    assert undetected_cases == pytest.approx(3 + on_campus + 10 * 0.6 * 0.9 * 0.3)


def test_infection_from_outside_runs_out_of_students_as_in_theory():
    """With no spread, each week takes 4% of those who are left, and a fifth were immune."""
    model, _ = made_up(1)
    model = replace(model, setting=model.setting._replace(immune_share=0.2))
    infected = np.zeros(1)
    for week in range(10):
        infected = infected + model.arrivals(week, np.array([16.0]), infected)
    assert infected == pytest.approx(400 * (1 - 0.96**10))


def test_after_its_peak_the_school_that_has_had_most_cases_is_expected_to_have_fewest():
    model, _ = made_up(2)
    none, reported = np.full((2, 6), np.nan), np.array([[5.0, 16, 20, 12, 4, 3], [0, 1, 1, 2, 3, 3]])
    posterior = estimate(model, Counts(none, none, reported, 0 * reported))
    assert posterior.undetected_cases[0] < posterior.undetected_cases[1]


def test_the_effect_of_testing_is_found_again_from_the_curves_that_it_gives():
    model, _ = made_up()
    model = replace(model, slope=np.full(4, 0.7), bend=np.full(4, 0.2))
    posterior = replace(posterior_after(model, np.empty((4, 0)), np.empty((4, 0))), spread=model.spread)
    means = Forecast(model, posterior).rest_of_term(np.broadcast_to(SHARES, (10, 4, 6))) / 500
    again = fit_model(model.setting, model.has_round, SHARES, means, [""] * 4)
    assert (again.slope[0], again.bend[0]) == pytest.approx((0.7, 0.2), abs=0.01)


def test_tests_find_more_where_the_classes_that_go_first_hold_more_of_the_cases():
    """A tenth of the students hold half of the undetected cases."""
    assert coverage(np.array([0.05, 0.1, 0.55, 1]), 0.1, 0.5) == pytest.approx([0.25, 0.5, 0.75, 1])
    model, one = made_up(1)[0], np.ones(1)
    posterior = replace(
        posterior_after(model, [[100]], [[1]]), undetected_cases=10 * one, called_first=(0.1 * one, 0.5 * one)
    )
    assert Forecast(model, posterior).positivity(275 * one) == pytest.approx(10 * 0.75 * 0.8 / 275)


def test_the_districts_interval_allows_for_the_import_factor_that_its_schools_share():
    model, _ = made_up(50)
    posterior = posterior_after(model, [[100]] * 50, [[1]] * 50)
    posterior = replace(
        posterior, undetected_cases=np.full(50, 5.0), undetected_variance=np.full(50, 2.0), import_factor_variance=0.09
    )
    mean, extra = 50 * 5 * 0.16, 50 * 2 * 0.16**2 + 0.09 * 40**2
    expected = stats.nbinom(mean**2 / extra, mean / (mean + extra)).ppf([0.05, 0.95])
    assert np.ravel(Forecast(model, posterior).positives_interval(np.full(50, 100.0), in_all=True)).tolist() == list(
        expected
    )


def test_reports_of_colds_are_not_taken_for_cases():
    """Each school's 500 students report 8 colds a week, on top of the same few true cases."""
    model, _ = made_up(schools=40)
    with_colds = replace(model, setting=model.setting._replace(false_reports=8 / 500))
    generator, shape = np.random.default_rng(1), (40, 5)
    positives, true, colds = (generator.poisson(mean, shape).astype(float) for mean in (1.5, 0.3, 8))

    def undetected(model, reported):
        return estimate(model, Counts(np.full(shape, 250.0), positives, reported, 0 * true)).undetected_cases.mean()

    assert undetected(with_colds, true + colds) == pytest.approx(undetected(model, true), rel=0.35)
    # A district that reports only confirmed cases has not fewer than none.
    assert undetected(with_colds, true) == pytest.approx(undetected(model, true), rel=0.35)


def test_the_filter_learns_how_much_one_week_says_about_the_next():
    """The same counts say nothing once each week's are dealt out afresh among the schools, and neither does chance."""
    model, generator = made_up(100)[0], np.random.default_rng(1)
    positives, _, _ = stand_in_term(model, 1, 6, seed=1)
    tests = np.full_like(positives, 200)
    lasting, shuffled, by_chance = (
        posterior_after(model, tests, counts)
        for counts in (
            positives,
            generator.permuted(positives, axis=0),
            generator.poisson(positives.mean(), tests.shape),
        )
    )
    assert lasting.credibility > 0.8
    assert max(shuffled.credibility, by_chance.credibility) < 0.2
    assert shuffled.undetected_cases.std() < lasting.undetected_cases.std() / 3


def test_from_reports_alone_the_next_weeks_reports_are_forecast_without_bias():
    model, _ = made_up(400)
    model = replace(
        model,
        setting=model.setting._replace(sensitivity=np.full(400, 1e-9), reported_share=np.full(400, 0.4)),
        slope=0 * model.slope,
        bend=0 * model.bend,
    )
    _, reported, _ = stand_in_term(model, 1, 6, seed=1)
    none = np.full((400, 5), np.nan)
    forecast = Forecast(model, estimate(model, Counts(none, none, reported[:, :5], np.zeros((400, 5)))))
    assert_mean(reported[:, 5] - forecast.reported_cases(), 0)
    low, high = forecast.cases_interval()
    inside, well_inside = (((low + by <= reported[:, 5]) & (reported[:, 5] <= high - by)).mean() for by in (0, 1))
    assert well_inside < 0.9 < inside
    ours, last_week = (stats.spearmanr(it, reported[:, 5])[0] for it in (forecast.reported_cases(), reported[:, 4]))
    assert ours > last_week
