"""Intervals for averages, against the textbook's."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis.metrics import (
    compare_runs,
    mean_with_interval,
    paired_difference,
    paired_total,
    summarise_rehearsal,
    total_with_interval,
    with_derived_outcomes,
)
from analysis.metrics.measures import from_bootstrap
from des.outcomes import Outcome
from optimization.curves import RiskMeasure

ONE, OTHER = np.array([3.0, 9, 4, 7, 12]), np.array([1.0, 8, 5, 3, 6])


def test_means_and_paired_differences_have_students_intervals():
    assert mean_with_interval(ONE) == pytest.approx((7, *stats.ttest_1samp(ONE, 0).confidence_interval()))
    assert paired_difference(ONE, OTHER) == pytest.approx((2.4, *stats.ttest_rel(ONE, OTHER).confidence_interval()))
    assert mean_with_interval([0, 0, 9]).low == 0 > paired_difference([0, 0, 9], 0).low
    assert np.isnan(mean_with_interval([1]).high)


def test_a_total_has_welchs_interval():
    welch = stats.ttest_ind(ONE, OTHER[:3], equal_var=False).confidence_interval()
    assert total_with_interval([ONE, -OTHER[:3]]) == pytest.approx((7 - 14 / 3, *welch))


@pytest.mark.parametrize("bias", [0, 1])
def test_a_bootstrap_interval_reaches_the_95th_percentile_of_the_misses_and_the_bias(bias):
    resampled = stats.norm.ppf((np.arange(2000) + 0.5) / 2000, loc=10 + bias)
    reach = stats.foldnorm(bias).ppf(0.95) + bias
    assert from_bootstrap(10, resampled) == pytest.approx((10, 10 - reach, 10 + reach), abs=0.01)


def test_a_rehearsal_gives_the_true_changes_with_the_intervals_of_the_delta_method():
    rng, schools = np.random.default_rng(1), pd.DataFrame({"school": ["A", "B"], "students": [100, 400]})
    infected = rng.gamma(9, 1 / 9, (300, 2, 2)) * [[20, 30], [10, 24]]
    outcomes = {
        "on_campus": infected,
        "infected": infected + 1,
        "days_missed": 5 * infected,
        "tests_used": 0 * infected,
    }
    first, second = summarise_rehearsal(["first", "second"], schools, outcomes, 1).to_dict("records")
    assert (first["infections_change"], second["worst_school"]) == (0, "A")
    for name, (before, after) in (("infections", infected.sum(axis=2).T), ("worst_school", infected[:, :, 0].T)):
        ratio = after.mean() / before.mean()
        assert second[f"{name}_change"] == pytest.approx(ratio - 1)
        reach = 1.96 * stats.sem(after - ratio * before) / before.mean()
        assert second[f"{name}_change_high"] - second[f"{name}_change"] == pytest.approx(reach, rel=0.15)
    total = infected[:, 1].sum(axis=1).mean()
    found = [second[name] for name in ("infections_on_campus", "infections_in_all", "days_missed_per_student")]
    assert found == pytest.approx([total, total + 2, 5 * total / 500])
    assert second["worst_school_share"] == pytest.approx(infected[:, 1, 0].mean() / 100)
    assert second["worst_risk"] == pytest.approx(RiskMeasure().of_samples(infected[:, 1, 0] / 100))


def test_a_comparison_has_the_standard_errors_of_paired_runs():
    def runs(missed):
        table = pd.DataFrame(0.0, range(5), ["replicate", *Outcome._fields])
        shares = {"share_days_missed_infected": missed / 100, "share_days_missed_uninfected": missed / 25}
        return with_derived_outcomes(table.assign(**shares), school_days=20)

    row = compare_runs({"one": runs(2 * ONE), "other": runs(OTHER)}).iloc[1].filter(like="days_missed_per_student")
    assert row.tolist() == pytest.approx([4.6, stats.sem(OTHER), -9.4, stats.sem(OTHER - 2 * ONE)])


@pytest.mark.parametrize("kept", [0.1, 0.5, 1.3])
def test_further_runs_of_one_side_of_a_pair_narrow_an_interval_that_still_holds(kept):
    generator, held, widths = np.random.default_rng(1), [], []
    for _ in range(400):
        before = generator.gamma(2, 1, (8, 75))
        after = kept * before[:, :25] + generator.gamma(2, 0.2, (8, 25))
        found = paired_total(list(zip(after, before, strict=True)))
        plain = total_with_interval(after - before[:, :25])
        held.append(found.low < 8 * (2 * kept + 0.4 - 2) < found.high)
        widths.append((found.high - found.low) / (plain.high - plain.low))
    assert np.mean(held) == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / len(held)))
    # The variances are 0.08 for the residual, and 2 for a run before.
    shared = 2 * (kept - 1) ** 2
    assert np.mean(widths) == pytest.approx(np.sqrt((0.08 + shared / 3) / (0.08 + shared)), rel=0.03)
    assert paired_total(list(zip(after, before[:, :25], strict=True))) == pytest.approx(plain)
