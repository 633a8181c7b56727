"""The surface through a family's runs, and the quick allocation behind the intervals, against known answers."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from optimization import Limits, allocate
from optimization.curves import TESTING_LEVELS, Schools, fit_surface
from optimization.uncertainty import likely_shares, share_bounds

LEVELS, SHARES = np.array([0, 0.15, 0.35, 0.6, 1]), np.array(TESTING_LEVELS)
FAMILY = Schools(np.linspace(-1, 1, 5)[:, None], np.full(5, 0.01))


def true_means(shares, bend=0.4):
    return 0.06 * np.exp(0.5 * FAMILY.features - 1.3 * shares + bend * shares**2)


def runs(rng, counts, bend=0.4):
    """Gamma outcomes with a variance of half the squared mean. A school's levels share most of their luck."""
    luck = 0.85 * rng.normal(size=(5, 1, max(counts))) + np.sqrt(1 - 0.85**2) * rng.normal(size=(5, 5, max(counts)))
    outcomes = true_means(LEVELS, bend)[..., None] * stats.gamma.ppf(stats.norm.cdf(luck), 2) / 2
    return [[level[:count] for level, count in zip(school, counts, strict=True)] for school in outcomes]


def test_estimates_are_unbiased_and_draws_spread_as_they_do():
    rng, errors, spreads = np.random.default_rng(1), [], []
    for _ in range(40):
        mean, variance = fit_surface(FAMILY, LEVELS, runs(rng, [30, 30, 150, 150, 30]), FAMILY, SHARES, 100)
        errors.append([mean[0] / true_means(SHARES) - 1, variance[0] / true_means(SHARES) ** 2 * 2 - 1])
        spreads.append([own[1:].std(axis=0) / own[0] for own in (mean, variance)])
    overall = np.mean(errors, axis=(2, 3))
    assert (abs(overall.mean(axis=0)) < 4 * overall.std(axis=0) / np.sqrt(len(overall))).all()
    error = np.sqrt(np.mean(np.square(errors), axis=(0, 2, 3)))
    assert np.mean(spreads, axis=(0, 2, 3)) / error == pytest.approx([1.1, 1.1], abs=0.35)
    # Thirty runs of a school alone would give this at a level of the sketch.
    assert np.sqrt(np.mean(np.square(errors)[:, 0, :, 0])) < 0.7 * np.sqrt(0.5 / 30)


def test_enough_runs_overrule_the_prior():
    (mean,), _ = fit_surface(FAMILY, LEVELS, runs(np.random.default_rng(2), [4000] * 5, bend=-2.5), FAMILY, SHARES)
    was_run = np.isin(SHARES.round(2), LEVELS)
    assert mean[:, was_run] == pytest.approx(true_means(LEVELS, -2.5), rel=4 * np.sqrt(0.5 / 4000))
    # Between the levels no run can help, and this curve is bent far more than any school's.
    assert mean == pytest.approx(true_means(SHARES, -2.5), rel=0.1)


def test_schools_with_no_infections():
    nothing = [[np.zeros(9)] * 5] * 5
    assert not np.any(fit_surface(FAMILY, LEVELS, nothing, FAMILY, SHARES, 3))
    mean, variance = fit_surface(
        FAMILY, LEVELS, [[np.eye(9)[0] / 50, *nothing[0][1:]], *nothing[1:]], FAMILY, SHARES, 3
    )
    assert np.isfinite(variance).all()
    assert 0 < mean[0].max() < 0.01


@pytest.mark.parametrize(("objective", "within"), [("minimax", 1e-3), ("total", 0.05)])
def test_the_quick_allocation_is_the_solvers(objective, within):
    students, values = np.array([100, 400, 250, 80, 900]), true_means(SHARES)
    curves = pd.DataFrame(
        {
            "school": np.repeat(list("ABCDE"), 21),
            "students": np.repeat(students, 21),
            "share_weekly": np.tile(SHARES, 5),
            "risk": values.ravel(),
            "mean": values.ravel(),
        }
    )
    limits = Limits(floor="10%", ceiling="80%")
    values = values * students[:, None] if objective == "total" else values
    (quick,) = likely_shares(values[None], students, share_bounds(curves, limits), 900, objective)
    assert quick == pytest.approx(allocate(curves, 900, objective, limits=limits).table["share_weekly"], abs=within)
