import numpy as np
import pytest
from scipy import stats

from analysis import gini, risk_gap
from analysis.metrics.measures import Estimate
from analysis.metrics.plan_check import SchoolRuns, decide_the_worst_risk, summarise_check
from analysis.text.one_school import change_in_words
from optimization.curves.risk import RiskMeasure
from tests.support import assert_mean


def test_gini_and_gap_by_their_definitions():
    values = np.array([0.5, 3, 1, 7.5])
    assert gini(values) == pytest.approx(np.abs(values[:, None] - values).mean() / (2 * values.mean()))
    assert (gini([0, 0]), gini([2]), risk_gap(values)) == (0, 0, 15)
    assert np.isnan(risk_gap([0, 1]))


def test_intervals_cover_the_truth_even_when_schools_are_tied_for_worst():
    means, rng, trials = np.array([0.02, 0.04, 0.04, 0.04]), np.random.default_rng(1), 120
    truth = {
        "infections_on_campus": 100 * means.sum(),
        "worst_risk": float(RiskMeasure().of_moments(0.04, 0.04**2 / 2)),
        "risk_gap": 2,
        "gini": float(gini(means)),
    }
    covered = dict.fromkeys(truth, 0)
    for trial in range(trials):
        schools = [SchoolRuns(str(mean), 100, *[rng.gamma(2, 50 * mean, (3, 150))] * 4) for mean in means]
        outcomes = summarise_check(schools, RiskMeasure(), trial).outcomes["plan"]
        for name, value in truth.items():
            covered[name] += outcomes[name].low <= value <= outcomes[name].high
    assert min(covered.values()) >= stats.binom.ppf(1e-3, trials, 0.95)


def test_only_schools_that_decide_the_worst_risk_need_more_runs_and_each_counts_with_all_of_its_own():
    rng = np.random.default_rng(2)
    schools = [
        SchoolRuns("", 100, *[rng.gamma(2, 50 * mean, (3, count))] * 4, weight)
        for mean, count, weight in [(0.04, 150, 1), (0.01, 100, 1), (0.01, 100, 4), (0.5, 4, 1)]
    ]
    assert decide_the_worst_risk(schools[:3], RiskMeasure(), 1) == [True, False, True]
    rare_and_low = SchoolRuns("", 100, *[np.tile([0.0] * 9 + [1.5], (3, 1))] * 4)
    steady_and_high = SchoolRuns("", 100, *[rng.normal(20, 0.1, (3, 50))] * 4)
    assert decide_the_worst_risk([rare_and_low, steady_and_high], RiskMeasure(), 1) == [False, True]
    assert summarise_check(schools, RiskMeasure(), 1).schools_judged_in_full == 1
    check = summarise_check(schools, RiskMeasure(), 1, enough=100)
    weighted = sum(school.weight * school.on_campus[0].mean() for school in schools)
    assert check.outcomes["plan"]["weighted_infections"].estimate == pytest.approx(weighted)
    assert check.schools_judged_in_full == 3
    worst = RiskMeasure().of_samples(schools[0].on_campus[0] / 100)
    assert check.outcomes["plan"]["worst_risk"].estimate == pytest.approx(worst)


@pytest.mark.parametrize(("count", "trials"), [(60, 6), pytest.param(300, 12, marks=pytest.mark.validation)])
def test_two_runs_of_each_of_many_schools_give_totals_their_range_and_the_gini(count, trials):
    rng = np.random.default_rng(3)
    means = rng.gamma(6, 2, count)
    truth = {"infections_on_campus": means.sum(), "gini": float(gini(means))}
    covered, spreads = dict.fromkeys(truth, 0), []
    for trial in range(trials):
        counts = [30] * 5 + [2] * (count - 5)
        schools = [
            SchoolRuns("", 100, *[rng.gamma(4, mean / 4, (3, n))] * 4) for mean, n in zip(means, counts, strict=True)
        ]
        check = summarise_check(schools, RiskMeasure(), trial)
        for name, value in truth.items():
            covered[name] += check.outcomes["plan"][name].low <= value <= check.outcomes["plan"][name].high
        spreads.append(check.terms["infections_on_campus"][0].var())
    assert min(covered.values()) >= stats.binom.ppf(1e-3, trials, 0.95)
    assert_mean(spreads, (means**2 / 4).sum())


@pytest.mark.parametrize(
    ("change", "verdict"),
    [
        ((-2, -3, -1), "2.00 lower than it."),
        ((2, 1, 3), "2.00 higher than it."),
        ((-1, -3, 1), "within noise"),
        ((0, 0, 0), "The same"),
        ((-2, np.nan, np.nan), "cannot show"),
    ],
)
def test_a_gain_within_noise_is_called_so(change, verdict):
    assert verdict in change_in_words(Estimate(*change), "it")["verdict"]


def test_the_ginis_interval_allows_for_a_quarter_of_its_correction_for_noise():
    """Equal schools, with two runs each, look far from equal until that is corrected."""
    rng = np.random.default_rng(4)
    schools = [SchoolRuns("", 100, *[rng.gamma(2, 2, (3, count))] * 4) for count in [9] + [2] * 80]
    estimate, _, high = summarise_check(schools, RiskMeasure(), 1).outcomes["plan"]["gini"]
    raw = gini([school.on_campus[0, :2].mean() for school in schools])
    assert estimate < raw / 2
    assert (raw - estimate) / 4 < high - estimate < raw - estimate
