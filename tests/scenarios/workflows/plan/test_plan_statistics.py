"""A plan's curves, intervals, check and verdict, against a stand-in simulator whose true curves are known."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import brentq

from analysis import gini
from des.replicates import Results
from optimization import Limits, Problem, bootstrap_shares, fit_curves
from optimization.curves import Moments, RiskMeasure
from scenarios import Note, load_scenario, plan
from scenarios.io.district import read_district
from scenarios.workflows.plan import responses, risk_curves
from scenarios.workflows.plan.estimates import SHARES, estimates_from
from scenarios.workflows.plan.intervals import AllocationTarget, with_test_intervals
from tests.scenarios.stand_in import DAYS_MISSED_IF_TESTED_WEEKLY, stand_in, true_mean, true_risk
from tests.support import STANDARD_ERRORS, assert_mean

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.Note")
SCHOOLS = pd.DataFrame(
    {
        "school": list("ABCD"),
        "students": [60, 90, 120, 150],
        "r0": [2.0, 1.0, 1.5, 1.2],
        "relative_incidence": [1.0, 1.3, 1.1, 1.2],
    }
)
STUDENTS, R0, INCIDENCE = (SCHOOLS[name].to_numpy() for name in ("students", "r0", "relative_incidence"))
BUDGET, SEEDS = 170, range(1, 13)
# Every curve is its height times exp(-1.2 t), so both objectives bring all the schools to one level.
LEVEL = brentq(lambda level: STUDENTS @ np.log(true_mean(0, R0, INCIDENCE) / level) / 1.2 - BUDGET, 1e-3, 1)
BEST_SHARES = np.log(true_mean(0, R0, INCIDENCE) / LEVEL) / 1.2


def planned(schools=SCHOOLS, budget=BUDGET, distort=lambda _: 1, **more):
    with stand_in(distort):
        return plan(schools, budget, **{"replicates": 200, "responses": False} | more)


@cache
def plans():
    """For the tests to share. The objectives take turns, as both have the same optimum."""
    return [planned(seed=seed, objective=("minimax", "total")[seed % 2]) for seed in SEEDS]


def assert_standard_normal(errors, reaches):
    """The errors, over the standard errors that their 95% intervals imply, are neither too wide nor too narrow."""
    scores = np.ravel(errors) / (np.ravel(reaches) / 1.96)
    low, high = stats.chi2.ppf([1e-3, 1 - 1e-3], len(scores))
    assert low < scores @ scores < high, (scores @ scores, len(scores))


def test_the_curves_are_the_true_ones():
    for name, truth in (("risk", true_risk), ("mean", true_mean)):
        tables = [made.curves.merge(SCHOOLS) for made in plans()]
        errors = np.array(
            [own[name] / truth(own["share_weekly"], own["r0"], own["relative_incidence"]) for own in tables]
        )
        assert_mean(errors.mean(axis=1), 1)
        assert errors.std() < 0.07
    for made in plans()[:2]:
        shares = made.curves["share_weekly"]
        assert made.curves["days_missed"].tolist() == pytest.approx(
            list(DAYS_MISSED_IF_TESTED_WEEKLY * shares), abs=1e-9
        )
        assert made.curves["cost_per_week"].tolist() == pytest.approx(list(120 * shares * made.curves["students"]))


def test_each_schools_interval_is_as_wide_as_its_error():
    """For `total` it is about half as wide again, as the fit allows for bends that these curves do not have."""
    tables = [made.allocation for made in plans()]
    low, share, high = (np.array([own[f"share_weekly{end}"] for own in tables]) for end in ("_low", "", "_high"))
    assert_standard_normal((share - BEST_SHARES)[1::2], (high - low)[1::2] / 2)
    assert_standard_normal((share - BEST_SHARES)[::2], (high - low)[::2] / 2 / 1.5)
    for made in plans():
        table = made.allocation
        assert (abs(table["tests_per_week_low"] + 0.5 - table["share_weekly_low"] * STUDENTS) < 0.52).all()
        assert (abs(table["tests_per_week_high"] - 0.5 - table["share_weekly_high"] * STUDENTS) < 0.52).all()
        reach = (table["share_weekly_high"] - table["share_weekly_low"]) @ STUDENTS / 2
        assert made.summary["curves"]["precision"] == pytest.approx(reach / BUDGET)


def two_schools_in_doubt(budget, objective, **columns):
    """The log of the first's height is normal, and a twentieth of a share moves for each 0.12 of it."""
    district = read_district(SCHOOLS[:2].assign(students=100, **columns), "pasco-school", {})
    logs = np.array([0, *stats.norm.ppf((np.arange(400) + 0.5) / 400, scale=0.12)])
    mean = np.stack([np.exp(logs), np.ones(401)], axis=1)[..., None] * true_mean(SHARES)
    return AllocationTarget(district, budget, objective, Limits(), RiskMeasure()), Moments(mean, mean**2 / 4)


@pytest.mark.parametrize("objective", ["minimax", "total"])
@pytest.mark.parametrize(("budget", "weight", "share"), [(100, 1, 0.5), ("12000usd", np.exp(0.48), 0.7)])
def test_an_interval_holds_the_middle_95_in_100_of_the_shares_that_the_noise_allows(objective, budget, weight, share):
    target, moments = two_schools_in_doubt(budget, objective, weight=[weight, 1])
    assert target.likely_allocation(moments).shares[0] == pytest.approx([share, 1 - share], abs=0.003)
    table = pd.DataFrame({"share_weekly": [share, 1 - share]}).eval("tests_per_week = 100 * share_weekly")
    found = target.intervals(moments, table.eval("cost_per_week = 120 * tests_per_week")).filter(like="share")
    assert found.iloc[0].tolist() == pytest.approx([share, share - 1.96 / 20, share + 1.96 / 20], abs=0.003)


def test_an_interval_takes_in_both_the_plan_and_the_simpler_problem_that_it_comes_from():
    target, moments = two_schools_in_doubt(100, "minimax")
    found = target.intervals(moments, pd.DataFrame({"share_weekly": [0.6, 0.4]}))
    assert found.to_numpy().ravel() == pytest.approx([0.6, 0.402, 0.698, 0.4, 0.302, 0.598], abs=0.003)


def test_an_interval_in_tests_is_rounded_outward_but_not_for_a_last_digit():
    shares = {"share_weekly_low": [0.207, 0.3 - 1e-6], "share_weekly_high": [0.402, 0.4 + 1e-6]}
    found = with_test_intervals(pd.DataFrame({"students": 100, "tests_per_week": 35, **shares}))
    assert found[["tests_per_week_low", "tests_per_week_high"]].to_numpy().tolist() == [[20, 41], [30, 40]]


def test_a_school_whose_outbreaks_vary_more_is_expected_to_get_more():
    target, (mean, variance) = two_schools_in_doubt(100, "minimax")
    higher = RiskMeasure().of_moments(0.01, 0.01**2) / RiskMeasure().of_moments(0.01, 0.01**2 / 4)
    shares = target.likely_allocation(Moments(mean, variance * np.array([[4], [1]]))).shares[0]
    assert shares[0] - shares[1] == pytest.approx(np.log(higher) / 1.2, abs=0.005)


def test_precision_adds_runs_until_the_intervals_are_that_narrow():
    usual = plans()[1].summary["curves"]
    with warnings.catch_warnings(record=True, action="always") as notes:
        precise = planned(seed=2, precision=usual["precision"] / 2).summary["curves"]
    assert not notes
    assert usual["precision"] / 4 < precise["precision"] <= 0.55 * usual["precision"]
    assert precise["runs"] > 2 * usual["runs"]


def test_the_checks_intervals_are_as_wide_as_its_errors():
    found = {"total": [], "change": []}
    for made in plans():
        shares = {"plan": made.allocation["tests_per_week"] / STUDENTS, "pro_rata": BUDGET / STUDENTS.sum(), "none": 0}
        means = {name: true_mean(share, R0, INCIDENCE) for name, share in shares.items()}
        check = made.checked
        infections = {name: STUDENTS @ own for name, own in means.items()}
        found["total"].append((*check.outcomes["plan"]["infections_on_campus"], infections["plan"]))
        for other, name in (("pro_rata", "pro_rata"), ("no_testing", "none")):
            found["change"].append(
                (*check.changes[other]["infections_on_campus"], infections["plan"] - infections[name])
            )
        averted = check.outcomes["plan"]["infections_averted"]
        assert averted.estimate == pytest.approx(-check.changes["no_testing"]["infections_in_all"].estimate)
        days = check.outcomes["plan"]["days_missed_per_student"].estimate
        assert days == pytest.approx(DAYS_MISSED_IF_TESTED_WEEKLY * BUDGET / STUDENTS.sum())
        assert check.outcomes["pro_rata"]["tests_used"].estimate == pytest.approx(10 * BUDGET)
    for rows in found.values():
        estimate, low, high, truth = np.transpose(rows)
        assert_standard_normal(estimate - truth, (high - low) / 2)


def test_the_check_finds_the_worst_risk_the_inequality_and_the_range_of_terms():
    untested = [made.summary["check"]["no_testing"] for made in plans()]
    means = true_mean(0, R0, INCIDENCE)
    for name, truth in (("worst_risk", true_risk(0, R0, INCIDENCE).max()), ("gini", gini(means))):
        assert sum(own[name]["low"] <= truth <= own[name]["high"] for own in untested) >= len(SEEDS) - 2
        assert np.mean([own[name]["high"] - own[name]["low"] for own in untested]) < 1.5 * truth
    terms = np.random.default_rng(0).gamma(4, 1 / 4, (100_000, 4)) @ (STUDENTS * means)
    ranges = np.array([own["infections_on_campus"]["range_of_terms"] for own in untested])
    assert ranges.mean(axis=0) == pytest.approx(np.quantile(terms, [0.025, 0.975]), rel=0.08)


def test_resampling_gives_intervals_as_wide_as_the_spread_between_seeds():
    schools, asked = SCHOOLS[:2].assign(students=[100, 101]), {"curves": "grid", "replicates": 100}
    # With one gamma for each school, the log of the ratio of their means has a variance of 2 / (shape times runs).
    made = planned(schools, 100, objective="total", bootstrap=40, **asked)
    expected = 1.96 * np.sqrt(2 * 3.5 / 16 / 100) / 1.2 / 2
    again = bootstrap_shares(made.samples(), lambda curves: Problem(curves, 100, "total"), resamples=40)
    unresampled = planned(schools, 100, **asked).allocation
    for table in (made.allocation, again, unresampled):
        reach = (table["share_weekly_high"] - table["share_weekly_low"]) / 2
        assert expected / 1.6 < reach[0] < expected * 2.5
    assert fit_curves(made.samples())["mean"].tolist() == pytest.approx(made.curves["mean"].tolist())


@pytest.mark.parametrize("columns", [["r0"], []])
def test_each_what_if_scales_its_own_curves(columns):
    what_ifs = {"surge": {"incidence": 2}, "variant": {"r0": 1.5}, "both": {"r0": 0.5, "incidence": 3}}
    made = planned(
        SCHOOLS[:2][["school", "students", "relative_incidence", *columns]], 70, what_ifs=what_ifs, curves="grid"
    )
    table = made.allocation
    for name, factor in (("surge", 2), ("variant", 1.5), ("both", 1.5)):
        assert (table[f"mean_if_{name}"] / table["mean_if_expected"]).tolist() == pytest.approx([factor] * 2, rel=0.01)
    assert table["risk"].equals(table["risk_if_surge"])
    fresh = made.check.query("strategy == 'plan'").reset_index()
    assert (abs(fresh["mean"] - table["mean_if_expected"]) < 1.5 * STANDARD_ERRORS * fresh["mean_standard_error"]).all()


def test_a_real_gain_is_called_better_and_an_imagined_one_is_not():
    assert {made.verdict for made in plans()[1::2]} == {"better than pro rata"}
    alike = SCHOOLS.assign(r0=1.5, relative_incidence=[1, 1.001, 1.002, 1.003])
    verdicts = [planned(alike, replicates=40, seed=seed, objective="total").verdict for seed in range(1, 5)]
    assert verdicts == ["no better than pro rata"] * 4


def test_curves_that_fresh_runs_do_not_bear_out_are_not_reliable():
    """The curves' five levels are as usual, and every share between them, as the check has, gives twice the risk."""
    made = planned(distort=lambda own: 1 if own.screening.share_weekly in (0, 0.15, 0.35, 0.6, 1) else 2)
    assert made.verdict == "not reliable"
    assert made.summary["curves"]["error_on_fresh_seeds"]["mean"] == pytest.approx(2 / 3 * np.sqrt(2 / 3), abs=0.06)
    assert planned(replicates=9).verdict == "not reliable" != planned(replicates=10).verdict


def test_a_gamma_that_is_far_from_the_checks_runs_gets_a_caution():
    assert not any(made.summary["curves"]["gamma_misfits"] for made in plans())
    with stand_in(all_or_nothing=True):
        made = plan(SCHOOLS[:1], 30, curves="grid", responses=False)
    assert "far from the simulated ones in A" in repr(made).replace("\n", " ")


MANY = pd.DataFrame({"school": [f"S{at}" for at in range(24)], "students": range(100, 340, 10)})


def test_an_emulator_that_predicts_unseen_schools_is_used_and_is_near_the_truth():
    made = planned(MANY, "14d", lambda own: own.school.students / 200, objective="total")
    about, curves = made.summary["curves"], made.curves
    assert (about["method"], about["design_effort"], about["schools_simulated"]) == ("emulator", 1, 14)
    errors = curves["mean"] / true_mean(curves["share_weekly"]) / (curves["students"] / 200) - 1
    assert np.sqrt(np.mean(errors**2)) < 0.06
    truth = MANY["students"] ** 2 / 200 @ np.full(24, true_mean(0))
    estimate, low, high = made.checked.outcomes["no_testing"]["infections_on_campus"]
    assert abs(estimate - truth) < (high - low) < 0.15 * truth


def test_an_emulator_that_misses_gets_more_runs_then_gives_way_and_is_never_trusted(monkeypatch):
    """Every other school has four times the infections, which no smooth surface can follow."""
    asked = {"distort": lambda own: 1 + 3 * (own.school.students // 10 % 2), "replicates": 100, "objective": "total"}
    with pytest.warns(Note, match="Every school is simulated instead"):
        about = planned(MANY[:16], "14d", curves="emulator", **asked).summary["curves"]
    assert (about["method"], about["rejected_emulator"]["design_effort"]) == ("grid", 4)
    # Just under the grid's: 21 levels of 100 runs, each of which counts 40 students more than it has.
    monkeypatch.setattr(risk_curves, "_MOST_GRID_WORK", 21 * 100 * (MANY["students"][:16] + 40).sum() - 1)
    made = planned(MANY[:16], "14d", curves="emulator", **asked)
    assert (made.summary["curves"]["method"], made.verdict) == ("emulator", "not reliable")
    assert "Do not act on it" in made.summary["grounds"][0]
    assert made.summary["curves"]["error_on_held_out_runs"]["schools"] == 4


def test_another_response_is_shown_with_its_true_change():
    made = planned(distort=lambda own: 0.5 if own.serial_testing.scope else 1, replicates=40, responses=True)
    table, chosen = made.responses.set_index("response"), made.checked.outcomes["plan"]["infections_on_campus"].estimate
    assert table.loc["Test to stay", ["infections_on_campus", "infections_on_campus_change"]].tolist() == pytest.approx(
        [chosen / 2, -chosen / 2]
    )
    assert table.index[table["beats_chosen"]].tolist() == ["Test to stay"]


def test_responses_that_are_tried_on_a_sample_of_schools_are_scaled_up_to_the_district(monkeypatch):
    monkeypatch.setattr(responses, "_STUDENTS_TRIED", 50)
    monkeypatch.setattr(responses, "_FEWEST_SCHOOLS_TRIED", 2)
    with stand_in(lambda own: 0.5 if own.serial_testing.scope else 1) as asked:
        made = plan(SCHOOLS.assign(r0=1.5, relative_incidence=1), 0, replicates=200, responses=True)
    assert [own.scenarios[0].school.students for own in asked[-1]] == [90, 150]
    change = made.responses.iloc[-1].filter(like="infections_on_campus_change")
    assert abs(change.iloc[0] + 420 * true_mean(0) / 2) < change.iloc[2] - change.iloc[1] < 2


def test_the_check_gives_each_school_its_own_seed_and_none_that_the_curves_had():
    with stand_in() as asked:
        plan(SCHOOLS, BUDGET, replicates=10, responses=False)
    assert len({own.seed for own in (*asked[0], *asked[-1])}) == 8


def test_days_missed_count_the_infected_and_a_tests_cost_leaves_out_what_is_spent_anyway():
    columns = ["students", "students_infected_on_campus", "share_days_missed_infected", "share_days_missed_uninfected"]
    columns = dict.fromkeys([*columns, "screening_tests", "symptomatic_tests", "test_cost", "students_infected"], float)
    # Staff are screened 30 times at any level. People with symptoms take the perfect test, at 120.
    rows = [[100, 5, 0.02, 0.1 * at, 30 + 200 * at, 9 - at, 1500 + 200 * at * 7 + (9 - at) * 120, 8] for at in range(3)]
    found = estimates_from(load_scenario(), [Results(columns, np.array([row]), None) for row in rows])
    assert found.days_missed.tolist() == pytest.approx([1, 6, 11])
    assert found.cost_per_test.tolist() == [7] * 3


def test_on_the_grid_alike_schools_share_one_smooth_surface():
    schools = SCHOOLS[["school"]].assign(students=[100, 101, 102, 103])
    untested = planned(schools, curves="grid", replicates=20, objective="total").curves.query("share_weekly == 0")
    assert untested["mean"].std() < untested["mean_unfitted"].std() / 2


@pytest.mark.parametrize(("share", "terms"), [(1, [20]), (0.999, [20, 60])])
def test_responses_get_all_of_the_checks_terms_only_while_a_change_is_in_doubt(share, terms, monkeypatch):
    # In the stand-in, another share of tests has other noise, and here next to no effect.
    others = {"Halving": {"quarantine.days": 5}, "Much the same": {"screening.share_weekly": share}}
    monkeypatch.setattr(responses, "other_responses", lambda _: others)
    with stand_in(lambda own: 0.5 if own.quarantine.days == 5 else 1) as asked:
        made = plan(SCHOOLS, "100%", replicates=60, responses=True)
    assert [own[0].replicates for own in asked if own[0].scenarios[0].quarantine.days == 5] == terms
    chosen, halved = made.responses["infections_on_campus"][:2]
    assert halved == pytest.approx(chosen / 2)
