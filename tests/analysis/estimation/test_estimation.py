from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
import scipy

from analysis import AnalysisError, introductions_per_day
from analysis.estimation.campus import fit_campus
from analysis.estimation.schools import r0_from_cases
from analysis.estimation.series import daily_counts, incidence_per_100k
from analysis.text.estimates import campus_cautions
from scenarios import estimate_campus
from tests.support import REAL_DATA, needs_real_data

DAYS = [date(2021, 1, 1) + timedelta(day) for day in range(120)]


def test_the_papers_formula_for_r0():
    students, cases = np.array([100.0, 100, 300, 300]), np.array([0.0, 8, 5, 15])
    fit = r0_from_cases(students, cases, shrink=False)
    assert (fit.intercept, fit.slope) == pytest.approx((1, 0.03))
    assert fit.r0 == pytest.approx(np.sqrt([0, 2, 0.5, 1.5]))


def test_shrinking_recovers_r0_better_and_never_gives_zero():
    rng = np.random.default_rng(1)
    students, ratio = rng.integers(100, 1500, 2000).astype(float), rng.gamma(6, 1 / 6, 2000)
    cases = rng.poisson((1 + 0.005 * students) * ratio).astype(float)
    shrunk, raw = (r0_from_cases(students, cases, base_r0=1.2, shrink=shrink) for shrink in (True, False))
    assert shrunk.prior_cases == pytest.approx(6, rel=0.2)
    assert np.std(shrunk.r0 - 1.2 * ratio**0.5) < 0.65 * np.std(raw.r0 - 1.2 * ratio**0.5)
    assert raw.r0.min() == 0 < shrunk.r0.min()
    assert r0_from_cases(students, (1000 * students * ratio).round()).r0 == pytest.approx(ratio**0.5, rel=0.05)


def test_a_line_that_expects_no_cases_falls_back_to_a_proportion():
    fit = r0_from_cases(np.array([10.0, 500, 1000]), np.array([1.0, 0, 40]))
    assert fit.intercept == 0
    assert np.isfinite(fit.r0).all()


def test_gaps_and_corrections_by_hand():
    counts, gaps, corrections = daily_counts(
        [DAYS[i] for i in (0, 1, 4, 5, 6)], np.array([10.0, 14, 20, 17, 25]), cumulative=True
    )
    assert (counts.tolist(), gaps, corrections) == ([4, 2, 1, 0, 0, 8], DAYS[2:4], [DAYS[5]])
    counts, gaps, _ = daily_counts([DAYS[0], DAYS[2]], np.array([7.0, 7]), cumulative=False)
    assert incidence_per_100k(counts, 1e5, smooth_days=3).tolist() == [7, 7, 7]


def test_smoothing_removes_a_weekly_rhythm_up_to_the_last_day():
    counts = pd.Series(np.resize([20.0, 20, 10, 10, 10, 0, 0], 40), DAYS[:40])
    assert incidence_per_100k(counts, 50_000, under_reporting=3).tolist() == pytest.approx([60] * 40)


def test_introductions_fall_in_the_range_that_mcgee_gives():
    assert introductions_per_day(0.001, 528, r_effective=1) < 1 / 7 < introductions_per_day(0.002, 528, r_effective=2)
    assert introductions_per_day(0.01, 650, r_effective=2) == pytest.approx(2)


def made_up_campus(inside, outside, seed=None):
    """People, not shares: a step-by-step count of undetected cases, with tests that vary and stop on Sundays."""
    rng, people, undetected, found, rows = np.random.default_rng(seed), 200_000, 400.0, [], []
    for day, when in enumerate(DAYS):
        tests = 0 if day % 7 == 6 else 40_000 + 20_000 * (day // 10 % 2)
        prevalence = 0.004 + 0.003 * np.sin(day / 5)
        found.append(tests * undetected / people)
        # Yesterday's cases name 4.5 contacts each, who are a little likelier than anyone else to be infected.
        traced = 4.5 * found[-2] * (undetected / people + 0.09 * inside / 5) if day else 0
        rows.append((when, tests, found[-1] if seed is None else rng.poisson(found[-1]), prevalence))
        susceptible = people - undetected - sum(found[: max(day - 14, 0)])
        undetected += (inside * undetected / people + outside * prevalence) * susceptible - found[-1] - traced
    return pd.DataFrame(rows, columns=["date", "tests", "positives", "prevalence_outside"])


@pytest.mark.parametrize(("inside", "outside"), [(0.12, 0.05), pytest.param(0.05, 0.1, marks=pytest.mark.validation)])
def test_the_regression_recovers_both_rates(inside, outside):
    exact, identifiability = fit_campus(made_up_campus(inside, outside), 200_000)
    assert (exact.averages["rate_inside"], exact.averages["rate_outside"]) == pytest.approx((inside, outside), rel=0.04)
    assert exact.day_ahead["model_error"] < exact.day_ahead["yesterday_error"] / 10
    assert "only as their product" in campus_cautions(identifiability, 5)[0]
    noisy = fit_campus(made_up_campus(inside, outside, seed=1), 200_000)[0].daily
    assert (noisy["rate_inside_low"].le(inside) & noisy["rate_inside_high"].ge(inside)).mean() > 0.75
    assert noisy["rate_inside"].mean() == pytest.approx(inside, abs=0.025)


def test_bad_series_get_an_error_and_never_a_number(monkeypatch):
    series = made_up_campus(0.12, 0.05)
    with pytest.raises(AnalysisError, match="On 2021-01-07 there are more positives"):
        fit_campus(series.assign(positives=series["positives"] + 1), 200_000)
    with pytest.raises(AnalysisError, match="too short"):
        fit_campus(series[:20], 200_000)
    real = scipy.optimize.least_squares
    monkeypatch.setattr(
        scipy.optimize, "least_squares", lambda *arguments, **options: real(*arguments, **options | {"max_nfev": 1})
    )
    with pytest.raises(AnalysisError, match="did not converge"):
        fit_campus(series, 200_000)


@needs_real_data
@pytest.mark.validation
def test_a_real_campus():
    with pytest.warns(UserWarning, match="14 days had no tests"):
        fit = estimate_campus(
            REAL_DATA / "cases/uiuc_shield_daily_2020.csv", REAL_DATA / "cases/champaign_il.csv", 50_000
        )
    assert 0.01 < fit.averages["chance_per_contact"] < 0.075
