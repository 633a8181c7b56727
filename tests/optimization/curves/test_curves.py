import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import minimize

from optimization import AllocationError, Problem, averted_by_inversion, bootstrap_shares, fit_curves
from optimization.curves.emulator import Emulator, scaled, spread_out
from optimization.curves.fitting import TESTING_LEVELS, fitted
from optimization.curves.risk import RiskMeasure

SHARES = np.array(TESTING_LEVELS)
FITS = ["convex", "monotone", "cubic"]


@pytest.mark.parametrize(("level", "weight"), [(0.9, 0.5), (0.5, 1), (0, 1), (0.99, 0.2), (0.9, 0)])
def test_risk_matches_integration_of_the_gamma(level, weight):
    gamma = stats.gamma(1.7, scale=0.02)
    cvar = gamma.expect(lb=gamma.ppf(level), conditional=True)
    assert RiskMeasure(level, weight).of_moments(gamma.mean(), gamma.var()) == pytest.approx(
        (1 - weight) * gamma.mean() + weight * cvar
    )


def test_no_infections_no_spread_and_one_run_are_ordinary():
    measure = RiskMeasure()
    assert [float(measure.of_samples(samples)) for samples in ([0, 0, 0], [0.1] * 7, [0.3])] == pytest.approx(
        [0, 0.1, 0.3]
    )
    assert RiskMeasure(0.9, 1).of_samples([0, 0, 0, 1]) == 1


@pytest.mark.parametrize("fit", FITS)
@given(values=st.lists(st.floats(0, 1, allow_subnormal=False) | st.just(0.0), min_size=21, max_size=21))
def test_fits_never_rise(fit, values):
    curve = fitted(SHARES, np.array(values), fit)
    assert (np.diff(curve) <= 0).all()
    assert curve[-1] >= 0
    assert fit != "convex" or curve[0] == 1 or (np.diff(curve, 2) >= -1e-9).all()


@pytest.mark.parametrize("fit", FITS)
def test_each_fit_is_the_least_squares_one(fit):
    values = np.exp(-4 * SHARES) * 0.8 + np.random.default_rng(3).normal(0.1, 0.04, 21)
    left = np.minimum(SHARES, 0.75)
    basis = np.column_stack([left**0, left, left**2, left**3, SHARES - left]) if fit == "cubic" else np.eye(21)
    rules = np.vstack([-np.diff(basis, axis=0), basis[-1:], *([np.diff(basis, 2, axis=0)] if fit == "convex" else [])])
    search = minimize(
        lambda x: ((basis @ x - values) ** 2).sum(),
        np.zeros(basis.shape[1]),
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda x: rules @ x},
        options={"ftol": 1e-14, "maxiter": 500},
    )
    assert fitted(SHARES, values, fit) == pytest.approx(basis @ search.x, abs=1e-4)


def samples(replicates, seed=1):
    rng, rows = np.random.default_rng(seed), []
    for school, size in (("A", 0.06), ("B", 0.04)):
        for share in SHARES[::4]:
            draws = rng.gamma(2, size * (1 - 0.8 * share) / 2, replicates)
            rows.append(
                pd.DataFrame({"school": school, "students": 100, "share_weekly": share, "share_infected": draws})
            )
    return pd.concat(rows).rename_axis("replicate").reset_index()


def test_curves_from_any_simulators_samples():
    curves = fit_curves(samples(4000))
    assert curves["mean"].to_numpy() == pytest.approx(np.outer([0.06, 0.04], 1 - 0.8 * SHARES[::4]).ravel(), rel=0.04)
    with pytest.raises(AllocationError, match="share_infected is 7"):
        fit_curves(samples(3).assign(share_infected=7))


@pytest.mark.validation
def test_bootstrap_intervals_cover_the_true_share_and_narrow_with_more_runs():
    # 0.06 (1 - 0.8 a) = 0.04 (1 - 0.8 b), and a + b = 1.
    true_share = 0.65
    few, many = (
        bootstrap_shares(samples(count), lambda curves: Problem(curves, 100), resamples=60).iloc[0]
        for count in (60, 1500)
    )
    assert many["share_weekly_low"] < true_share < many["share_weekly_high"]
    assert many["share_weekly_high"] - many["share_weekly_low"] < 0.4 * (
        few["share_weekly_high"] - few["share_weekly_low"]
    )


def test_inversion_sampling_pairs_equal_quantiles():
    before = np.random.default_rng(1).gamma(2, 5, 300)
    assert averted_by_inversion(before, before[::-1] - 2) == pytest.approx(np.full(300, 2))


def test_the_emulator_beats_the_noise_it_was_given():
    rng = np.random.default_rng(1)
    features = scaled(rng.random((600, 3)))
    truth = np.exp(-3 + features @ [0.3, 0.7, 0.8] + 0.15 * features[:, 1] ** 2 + 0.05 * np.sin(3 * features[:, 0]))
    design = spread_out(features, 80)
    noisy = truth[design] * rng.normal(1, 0.08, 80)
    predicted = Emulator(features[design], features).values(noisy[:, None], np.full((80, 1), 0.08))[:, 0]
    assert np.sqrt(np.mean((predicted / truth - 1) ** 2)) < 0.045


@pytest.mark.parametrize("seed", range(4))
def test_the_emulator_does_not_follow_two_runs_that_happen_to_agree(seed):
    rng, features = np.random.default_rng(seed), scaled(np.linspace(0, 1, 80)[:, None])
    mean, shape = 0.15 * np.exp(-0.2 * features[:, 0]), 4
    runs = np.where(np.arange(80) < 12, 2, 15)
    samples = [rng.gamma(shape, own / shape, count) for own, count in zip(mean, runs, strict=True)]
    samples[0], samples[5] = np.array([0.3, 0.3001]), np.zeros(2)
    means, variances = (np.array([[of(own)] for own in samples]) for of in (np.mean, lambda own: own.var(ddof=1)))
    found = RiskMeasure().of_moments(*Emulator(features, features).moments(means, variances, runs))[:, 0]
    # A school's own 15 runs would be off by 13%, and its own 2 by 35%.
    assert np.sqrt(np.mean((found / RiskMeasure().of_moments(mean, mean**2 / shape) - 1) ** 2)) < 0.1
