"""A comparison that adds runs until its differences are as exact as was asked."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from analysis.metrics import paired_difference
from scenarios import InputError, Note, compare, load_scenario
from scenarios.workflows import compare as workflow
from tests.scenarios.stand_in import OWN_SHAPE, SHARED_SHAPE, stand_in, true_mean
from tests.support import small

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.Note")
SHARES = 0, 0.9, 0.3
LEVELS = {str(it): load_scenario(overrides={"screening.share_weekly": it, "transmission.r0": 1.5}) for it in SHARES}
DIFFERENCES = {
    "normal": (lambda generator, n: generator.normal(3, 5, n), 3),
    "skewed": (lambda generator, n: generator.exponential(4, n), 4),
    "rare outbreaks": (lambda generator, n: (generator.random(n) < 0.04) * generator.exponential(40, n), 1.6),
}


def test_it_stops_near_the_runs_that_theory_asks_of_the_noisiest_difference():
    with stand_in():
        result = compare(LEVELS, replicates=30, precision=0.3)
    first, *others = 500 * true_mean(SHARES) / (SHARED_SHAPE + OWN_SHAPE)
    variance = max(SHARED_SHAPE * (first - it) ** 2 + OWN_SHAPE * (first**2 + it**2) for it in others)
    count, table = result.summary["replicates"], result.intervals()
    assert 0.85 < count / (variance * (stats.norm.ppf(0.975) / 0.3) ** 2) < 1.4
    assert result.summary["precision_reached"] == pytest.approx((table["change_high"] - table["change"]).max())
    assert result.summary["precision_reached"] <= 0.3
    assert result.table["replicates"].tolist() == [count] * 3
    assert f"After {count:,} terms of each" in str(result)


@pytest.mark.parametrize("kind", DIFFERENCES)
@pytest.mark.parametrize("precision", [0.5, 3])
@pytest.mark.parametrize("trials", [300, pytest.param(3000, marks=pytest.mark.validation)])
def test_intervals_hold_though_the_runs_decide_when_to_stop(kind, precision, trials, request):
    if (kind, precision, trials) == ("rare outbreaks", 3, 3000):
        request.applymarker(pytest.mark.xfail(reason="A known shortfall: see docs/validation.md", strict=True))
    (draw, truth), generator, held = DIFFERENCES[kind], np.random.default_rng(1), []
    for _ in range(trials):
        values, count = np.zeros((0, 2)), 2
        while count:
            first = generator.gamma(2, 15, count - len(values))
            values = np.vstack([values, np.column_stack([first, first + draw(generator, len(first))])])
            count = workflow._next_count(values, precision)
        found = paired_difference(values[:, 1], values[:, 0])
        assert found.high - found.estimate <= precision
        held.append(found.low <= truth <= found.high)
    print(f"{kind}, within {precision}: {np.mean(held):.1%} of {trials:,} intervals held")
    assert np.mean(held) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(held))


def test_the_result_is_that_of_so_many_replicates_whatever_the_workers_or_the_cache():
    pair = [small("pasco-school"), small("pasco-school", **{"screening.result_lag_hours": 48})]
    one = compare(pair, replicates=10, precision=0.7, jobs=1)
    assert one.summary["replicates"] > 40
    fixed = compare(pair, replicates=one.summary["replicates"], jobs=1, cache=False)
    compare(pair, replicates=one.summary["replicates"] + 50, jobs=1)
    for other in (fixed, *(compare(pair, replicates=10, precision=0.7, jobs=2, cache=it) for it in (False, True))):
        assert other.table.equals(one.table)


def test_scenarios_that_never_differ_stop_by_the_rule_of_three():
    with stand_in():
        result = compare([LEVELS["0"]] * 2, replicates=5, precision=0.5)
    least = 3 * next(iter(result.runs.values()))["students_infected_on_campus"].max() / (0.1 * 0.5)
    assert least <= result.summary["replicates"] <= 1.4 * least


def test_enough_replicates_are_not_added_to_and_the_limit_is_said(monkeypatch):
    monkeypatch.setattr(workflow, "MAX_REPLICATES", 500)
    with stand_in():
        assert compare(LEVELS, precision=5).summary["replicates"] == 300
        with pytest.warns(Note, match="The limit of 500 terms came before .* within 0.01 infections"):
            assert compare(LEVELS, precision=0.01).summary["precision_reached"] > 0.01


@pytest.mark.parametrize("precision", [0, -1, "5%", True, float("nan"), float("inf")])
def test_a_precision_is_a_number_of_infections(precision):
    with pytest.raises(InputError, match="precision is a number of infections above 0"):
        compare(LEVELS, precision=precision)


def test_the_command_takes_infections_and_needs_two_scenarios(homeroom):
    assert "needs two scenarios" in homeroom("compare pasco-school --precision 1").err
    Path("none.toml").write_text("screening.share_weekly = 0")
    with stand_in():
        assert homeroom("compare pasco-school none.toml --replicates 2 --precision 2 --out c").status == 0
    summary = json.loads(Path("c/summary.json").read_text())
    assert summary["precision_reached"] <= summary["precision"] == 2


@pytest.mark.validation
@pytest.mark.parametrize(
    ("preset", "change", "precision"),
    [("pasco-school", {"screening.result_lag_hours": 24}, 0.6), ("measles-school", {"vaccination.uptake": 0.91}, 1)],
)
def test_through_the_engine_the_intervals_hold_a_long_runs_difference(preset, change, precision):
    base = load_scenario(preset, {"school.students": 150})
    pair = [base, base.changed(change)]
    truth = compare(pair, replicates=40_000, seed=0, cache=False).intervals()["change"].iloc[1]
    found = [compare(pair, replicates=2, precision=precision, seed=seed, cache=False) for seed in range(1, 201)]
    rows = [result.intervals().iloc[1] for result in found]
    held = np.mean([row["change_low"] <= truth <= row["change_high"] for row in rows])
    runs = np.median([result.summary["replicates"] for result in found])
    print(f"\n{preset}: {held:.1%} of {len(rows)} intervals hold {truth:.2f}, after a median of {runs:.0f} runs")
    assert held > 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(rows))
