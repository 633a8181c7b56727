"""Sobol indices, selection and ranges over inputs, on made-up outcomes whose answers are known."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from analysis.metrics import input_ranges, inputs_of, select, sobol_indices
from analysis.metrics.input_uncertainty import chances_of_being_best
from scenarios.workflows.sweep.design import axes_of, design_of

# Ishigami and Homma's function with a = 7 and b = 0.1, and a fourth input that has no effect.
ISHIGAMI_FIRST, ISHIGAMI_TOTAL, ISHIGAMI_VARIANCE = [0.3139, 0.4424, 0, 0], [0.5576, 0.4424, 0.2437, 0], 13.845


def ishigami(x1, x2, x3, _unused=0):
    return np.sin(x1) + 7 * np.sin(x2) ** 2 + 0.1 * x3**4 * np.sin(x1)


def places_for(count, points):
    return design_of(axes_of({f"x{at}": (0, 1) for at in range(count)}), points, 1).places


def noisy_ishigami(points, replicates, seed):
    """Half of the noise is each run's own. The rest follows the unused input, as common random numbers make it do."""
    places, generator = places_for(4, points), np.random.default_rng(seed)
    noise = generator.normal(size=(points, replicates)) + 12**0.5 * (places[:, 3:] - 0.5) * generator.normal(
        size=replicates
    )
    outcomes = ishigami(*(2 * np.pi * (places - 0.5)).T)[:, None] + 2 * noise
    return sobol_indices(outcomes[None], [], places, lambda shares: shares)


def test_indices_are_those_of_ishigamis_function_with_noise_added():
    """Over 40 seeds, an index of this design is off by 0.01 (root mean square)."""
    found = noisy_ishigami(256, 20, seed=1)
    for indices, expected in ((found.first_order, ISHIGAMI_FIRST), (found.total, ISHIGAMI_TOTAL)):
        estimate, low, high = indices.T
        assert estimate == pytest.approx(expected, abs=0.04)
        assert ((low <= expected) & (expected <= high)).all()
        assert (high - low).max() < 0.25
    assert found.noise_share == pytest.approx(8 / (8 + ISHIGAMI_VARIANCE), abs=0.08)


@pytest.mark.validation
@pytest.mark.parametrize(("points", "replicates"), [(64, 20), (128, 6), (256, 20)])
def test_intervals_of_indices_hold_the_true_ones(points, replicates):
    expected = np.array([*ISHIGAMI_FIRST, *ISHIGAMI_TOTAL])
    found = np.array([np.vstack(noisy_ishigami(points, replicates, seed)[:2]) for seed in range(40)])
    held = ((found[..., 1] <= expected) & (expected <= found[..., 2])).mean()
    error, width = np.sqrt(((found[..., 0] - expected) ** 2).mean()), (found[..., 2] - found[..., 1]).mean()
    print(f"{points} points, {replicates} replicates: held {held:.0%}, off by {error:.3f}, width {width:.2f}")
    assert held >= 0.9


def test_on_a_grid_noise_is_taken_out_and_not_given_to_a_key():
    """The cells' plain averages would give the second key, which has no effect, a total of about 0.4."""
    generator = np.random.default_rng(1)
    outcomes = np.repeat([-1.0, 1], 200)[:, None, None] + generator.normal(0, 2.5, (400, 1, 10))
    found = sobol_indices(outcomes, [2, 200], np.zeros((1, 0)), None)
    assert found.total[1, 1] == 0
    assert found.total[1, 0] < 0.12
    assert found.first_order[0, 0] > 0.88


def test_indices_of_a_grid_and_a_range_together():
    """For x times a switch of 1 or 3, with x uniform on 0 to 1, the variances are 1/4, 1/3 and together 2/3."""
    places = places_for(1, 12)
    outcomes = np.repeat((np.array([1, 3])[:, None] * places[:, 0])[..., None], 3, axis=2)
    found = sobol_indices(outcomes, [2], places, lambda shares: shares)
    assert found.first_order[:, 0] == pytest.approx([3 / 8, 1 / 2], abs=0.005)
    assert found.total[:, 0] == pytest.approx([1 / 2, 5 / 8], abs=0.005)


def test_an_outcome_that_never_changes_has_indices_of_zero():
    found = sobol_indices(np.full((1, 16, 4), 7.0), [], places_for(2, 16), lambda shares: shares)
    assert not found.total.any()


def selected(means, caps, seed, noise=1.0):
    samples = np.array(means, float)[..., None] + noise * np.random.default_rng(seed).normal(
        size=(*np.shape(means), 640)
    )
    return select(samples[..., :40], np.array(caps, float), lambda points, count: samples[points, :, :count], 640)


def test_further_runs_go_to_the_contenders_and_at_most_double_the_work():
    chosen = selected([[0], [0.02], *[[3]] * 8], [], seed=1)
    assert {chosen.winner, *chosen.ties} == {0, 1}
    assert chosen.replicates[2:].tolist() == [40] * 8
    assert 2 * 160 <= chosen.replicates[:2].sum() <= 2 * 40 + 400


def test_a_cap_rules_out_the_lowest_point_and_nothing_may_be_within_it():
    means = [[0, 9], [2, 4], [4, 1]]
    assert [selected(means, [cap], seed=1).winner for cap in (10, 5, 2, 0)] == [0, 1, 2, None]


def test_the_best_point_is_the_winner_or_one_of_its_ties():
    means = [[0.05 * at, 0] for at in range(12)]
    found = [selected(means, [1], seed) for seed in range(200)]
    assert sum(0 in (it.winner, *it.ties) for it in found) >= binom.ppf(0.001, 200, 0.95)
    assert np.mean([len(it.ties) for it in found]) < 9


def outbreaks(means, generator):
    return generator.poisson(means * generator.gamma(1.5, 1 / 1.5, means.shape)).astype(float)


def test_the_range_over_inputs_is_that_of_the_average_and_not_of_single_runs():
    generator = np.random.default_rng(1)
    true_mean, fresh = (lambda x: 1.5 * np.exp(3.4 * x)), generator.beta(2, 3, 20_000)
    ends = []
    for _ in range(20):
        drawn = generator.beta(2, 3, 300)
        ends.append(input_ranges(pd.DataFrame({"x": drawn}), outbreaks(true_mean(drawn), generator)[:, None])[:, 0])
    errors = np.std(ends, axis=0, ddof=1) / len(ends) ** 0.5
    assert (abs(np.mean(ends, axis=0) - np.quantile(true_mean(fresh), [0.05, 0.95])) < 4 * errors).all()


def test_an_input_with_no_effect_leaves_a_narrow_range():
    generator = np.random.default_rng(1)
    runs = outbreaks(np.full((2000, 1), 10), generator)
    (low,), (high,) = input_ranges(pd.DataFrame({"x": generator.random(2000)}), runs)
    assert 9 < low < high < 11


def test_the_chance_of_being_best_is_over_inputs_and_equals_share_it():
    """The first is better where x is below 0.7, though in single runs that is nearly a toss of a coin."""
    generator = np.random.default_rng(1)
    drawn, shared = generator.random(4000), generator.normal(0, 20, 4000)
    first, second = shared + drawn + generator.normal(size=4000), shared + 0.7
    chances = chances_of_being_best(pd.DataFrame({"x": drawn}), np.column_stack([first, second, second]))
    # The crossing's standard error is about 0.02.
    assert chances == pytest.approx([0.7, 0.15, 0.15], abs=0.08)
    assert chances[1] == chances[2]


def test_inputs_may_be_names_and_may_differ_between_scenarios():
    days = pd.DataFrame({"a.day": ["Mon", "Fri"] * 50, "infected": 0})
    inputs = inputs_of([days, days.assign(**{"a.r0": np.arange(100)}), days.assign(**{"a.r0": 2 * np.arange(100)})])
    assert inputs.shape == (100, 2)
    assert input_ranges(inputs, np.array([[3.0], [8.0]] * 50))[:, 0] == pytest.approx([3, 8], abs=0.01)
