import json
import re
import shlex
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from analysis import Estimate
from analysis.findings import CurvesMiss
from analysis.metrics import WITHOUT_SMALL
from analysis.text.numbers import amount, how_often
from des.replicates import Runner, Workload
from optimization.curves import RiskMeasure
from scenarios import load_scenario, plan, read_schools
from scenarios.io.district import read_district
from scenarios.workflows.plan import verdict
from scenarios.workflows.plan.check import Checked, _is_settled
from scenarios.workflows.plan.curve_error import Trial, curve_error, is_beyond_noise
from scenarios.workflows.plan.estimates import shares_infected
from scenarios.workflows.plan.responses import beats
from tests.scenarios.stand_in import stand_in
from tests.support import REAL_DATA, needs_real_data

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.Note")
SHORT = {"calendar.term_days": 28, "community.incidence_per_100k": 300, "quarantine.scope": "none"}


def flags(settings):
    return " ".join(f"--set {key}={value}" for key, value in settings.items())


@pytest.mark.report
def test_a_real_gain_is_called_better_first_everywhere_with_who_gains_and_who_pays(homeroom):
    Path("s.csv").write_text("school,students,relative_incidence,r0\nHot,50,2,2.5\nCalm,100,0.3,0.7\n")
    finished = homeroom(f"plan s.csv --budget 50 --replicates 40 --jobs 1 {flags(SHORT)} --out p")
    first, what_to_do, *_ = finished.out.splitlines()
    gained, lost, *_ = json.loads(Path("p/summary.json").read_text())["grounds"]
    assert what_to_do.startswith("What to do: order 50 tests a week")
    assert not any(word in finished.out for word in ("Gini", "Risk gap", "optimal", "highs"))
    assert first == "Verdict: better than pro rata."
    assert gained.startswith("Gained: Hot (50 students)")
    assert lost.startswith("Lost: Calm (100 students)")
    summary = json.loads(Path("p/summary.json").read_text())
    assert next(iter(summary.items())) == ("verdict", "better than pro rata")
    page, _, appendix = Path("p/report.html").read_text().partition("Appendix")
    assert re.search("<h2.*?>(.*?)<", page)[1] == "Verdict: better than pro rata"
    assert "More than pro rata, as its R0 is higher and its incidence is higher (R0 2.5" in page
    assert "Fewer than pro rata, as its R0 is lower and its incidence is lower" in page
    assert not any(word in page for word in ("Gini", "Risk gap", "optimal", "highs"))
    assert all(word in appendix for word in ("Gini", "Risk gap", "optimal"))
    by_school = pd.read_csv("p/check.csv").set_index(["school", "strategy"])["days_missed_per_student"]
    ours, theirs = (amount(by_school["Hot", strategy]) for strategy in ("plan", "pro_rata"))
    assert f"But its students miss more school: {ours} days each, against {theirs}." in gained
    assert f"<td>{ours}</td><td>{theirs}</td>" in appendix
    check = summary["check"]["plan_minus_no_testing"]
    price = 150 * check["days_missed_per_student"]["estimate"] / -check["infections_in_all"]["estimate"]
    assert float(re.search(r"And (\S+) school days lost for each", page)[1]) == pytest.approx(price, 0.01)


@pytest.mark.report(figures=False)
def test_a_plan_from_enrolments_alone_is_no_better_and_says_what_to_do(homeroom):
    Path("s.csv").write_text("school,students\nTiny,20\nMiddle,60\nLarge,150\n")
    finished = homeroom(f"plan s.csv --budget 20 --replicates 30 --jobs 1 {flags(SHORT)} --verbose --out p")
    assert finished.out.startswith("Verdict: no better than pro rata.")
    for words in ("differ only in size", "varies more", "Without the 1 school of under two", "start with pro rata"):
        assert words in finished.out
        assert words in Path("p/report.html").read_text()
    check = json.loads(Path("p/summary.json").read_text())["check"]
    large = pd.read_csv("p/check.csv").query("school != 'Tiny' and strategy == 'pro_rata'")
    assert check["pro_rata"]["worst_risk_without_small_schools"]["estimate"] == pytest.approx(large["risk"].max())
    on_the_grid = partial(plan, "s.csv", 20, overrides=SHORT, curves="grid", replicates=8, jobs=1)
    with stand_in(lambda own: own.school.students / 50):
        beside, total = (on_the_grid(objective=objective).summary["check"] for objective in ("minimax", "total"))
    assert beside["total"]["infections_on_campus"] == total["plan"]["infections_on_campus"]
    sheet = pd.read_excel("p/allocation.xlsx", "Pro rata by week", engine="calamine")
    assert sheet["Week 1"].tolist() == [13, 5, 2, 20]


def test_a_verdict_counts_the_weights_that_the_plan_was_asked_to():
    schools = pd.DataFrame({"school": ["A", "B"], "students": 50, "relative_incidence": [1, 1.5], "weight": [9, 1]})
    made = plan(schools, 50, overrides=SHORT | {"transmission.r0": 2.5}, replicates=40, jobs=1)
    assert made.summary["check"]["plan_minus_pro_rata"]["worst_risk"]["estimate"] > 0
    assert made.verdict == "better than pro rata"


@pytest.mark.validation
def test_schools_of_nearly_one_size_get_nearly_one_share():
    schools = pd.DataFrame({"school": list("ABCD"), "students": [70, 71, 72, 73]})
    made = plan(schools, "30%", overrides=SHORT, curves="grid", replicates=6, bootstrap=20, jobs=1)
    assert np.ptp(made.allocation["tests_per_week"]) <= 3
    assert np.ptp(made.curves.query("share_weekly == 0")["risk_unfitted"]) > 0.01
    assert (made.allocation["share_weekly_high"] - made.allocation["share_weekly_low"]).max() < 0.1


@pytest.mark.parametrize("schools", [1, 12])
def test_true_curves_pass_and_curves_that_are_twice_too_high_do_not(schools):
    rng, measure, mean = np.random.default_rng(1), RiskMeasure(), np.array([0.1, 0.08, 0.05])
    risk, alarms = measure.of_moments(mean, mean**2 / 2), {1: 0, 2: 0}
    for _ in range(40):
        runs = [mean[:, None] * rng.gamma(2, 0.5, 100) for _ in range(schools)]
        for factor in alarms:
            trials = [Trial(factor * risk, factor * mean, own) for own in runs]
            alarms[factor] += is_beyond_noise(curve_error(trials, measure))
    assert alarms[1] <= 1
    assert alarms[2] == 40


@pytest.mark.validation
def test_other_responses_are_tried_when_testing_is_costly_and_each_setting_gives_its_row(homeroom):
    Path("s.csv").write_text("school,students\nA,60\n")
    command = "plan s.csv --budget 7d --replicates 10 --jobs 1 --set calendar.term_days=28 --set screening.test=antigen"
    offered = dict(re.findall("^(.*): (--set .*)$", homeroom(f"{command} --verbose --out p").out, re.MULTILINE))
    responses = pd.read_csv("p/responses.csv")
    assert len(responses) == 1 + len(offered) == 5
    for row in responses.itertuples():
        assert (
            homeroom(
                [*shlex.split(f"{command} {offered.get(row.response, '')}"), "--no-responses", "--out", "again"]
            ).status
            == 0
        )
        check = json.loads(Path("again/summary.json").read_text())["check"]["plan"]
        for outcome in ("infections_on_campus", "days_missed_per_student", "tests_used"):
            assert getattr(row, outcome) == pytest.approx(check[outcome]["estimate"])
    assert not Path("again/responses.csv").exists()
    assert "Test to stay" not in homeroom(f"{command} --set quarantine.scope=none --verbose").out
    assert "Test to stay" in homeroom(f"{command} --set quarantine.scope=none --responses --verbose").out


@pytest.mark.parametrize(
    ("infections", "days", "expected"),
    [
        ((-1, -3, 1), (-2, -3, -1), True),
        ((0.1, -0.2, 0.4), (-2, -3, -1), True),
        ((1, -1, 3), (-2, -3, -1), False),
        ((2, 1, 3), (-2, -3, -1), False),
        ((-1, -3, 1), (-1, -3, 1), False),
    ],
)
def test_to_beat_a_response_is_to_be_shown_no_worse(infections, days, expected):
    assert beats([Estimate(*infections), Estimate(*days)], [10, 10]) == expected


def test_a_wait_longer_than_the_term_is_given_as_a_share():
    assert [how_often(days, 10) for days in (14, 70, 140, 1059, np.nan)] == [
        *("every 14 days", "every 70 days"),
        *("50% in the term", "6.6% in the term", "not tested"),
    ]
    assert how_often(1059) == "0.66% a week"


@pytest.mark.validation
@needs_real_data
def test_austin_with_few_replicates_is_near_long_runs_or_says_not_reliable(tmp_path):
    schools, measure = read_schools(REAL_DATA / "schools/austin_isd_tapr_2020_21.csv"), RiskMeasure()
    calendar = {"start_date": "2027-01-05", "term_days": 84, "holidays": ["2027-01-18"]}
    term = {"quarantine.scope": "none", "screening.test": "antigen", "calendar": calendar}
    sample = schools.sort_values("students", kind="stable").iloc[[6, 7, 9, 20, 40, 60, 80, 100, 115, 122]]
    levels, base = (0, 0.15, 0.4), load_scenario(overrides=term)
    workloads = [
        Workload([base.changed({"school.students": size, "screening.share_weekly": s}) for s in levels], 99, 600)
        for size in sample["students"].tolist()
    ]
    long_runs = np.array([shares_infected(results) for results in Runner().run(workloads)])
    truth = measure.of_samples(long_runs)
    for replicates in (20, 30, 50):
        batches = measure.of_samples(long_runs.reshape(*truth.shape, -1, replicates))
        noise = np.sqrt(np.mean((batches / truth[..., None] - 1) ** 2))
        for seed in range(1, 6):
            made = plan(schools, 9000, overrides=term, curves="emulator", replicates=replicates, seed=seed)
            risks = made.curves.set_index(["school", "share_weekly"])["risk"]
            found = np.array([[risks[name, level] for level in levels] for name in sample["school"]])
            error, about = np.sqrt(np.mean((found / truth - 1) ** 2)), made.summary["curves"]
            own = about["error_on_fresh_seeds"]
            print(
                f"\n{replicates} replicates, seed {seed}: off by {error:.1%} with noise {noise:.1%}; {made.verdict}; "
                f"{about['method']} at effort {about.get('design_effort')}; by its check {own['times_noise']:.2f} times"
            )
            assert made.verdict == "not reliable" or max(error / noise, own["times_noise"]) <= 2


@pytest.mark.parametrize(
    ("column", "usual", "other"),
    [
        ("relative_incidence", 1, 2),
        ("weight", 1, 2),
        ("r0", 1.5, 2),
        ("class_size", 20, 10),
        ("vaccination_coverage", 0.5, 0.9),
    ],
)
def test_a_blank_cell_sets_a_school_apart_no_more_than_the_scenarios_own_value(column, usual, other):
    def differ_only_in_size(*cells):
        schools = read_schools(pd.DataFrame({"school": ["A", "B"], "students": [40, 400], column: cells}))
        return read_district(schools, "influenza-school", {}).differ_only_in_size

    assert differ_only_in_size(usual, usual)
    assert differ_only_in_size(None, usual)
    assert not differ_only_in_size(None, other)


GAIN, MAYBE, LOSS = Estimate(-2, -3, -1), Estimate(-1, -3, 1), Estimate(2, 1, 3)


def check_with(**changes):
    sizes = dict.fromkeys(changes, Estimate(200, 190, 210))
    return SimpleNamespace(changes={"pro_rata": changes}, outcomes={"pro_rata": sizes})


@pytest.mark.parametrize(
    ("worst_risk", "without_small_schools", "infections", "is_better"),
    [
        (GAIN, None, LOSS, True),
        (MAYBE, None, GAIN, False),
        (GAIN, GAIN, LOSS, True),
        (GAIN, MAYBE, LOSS, False),
        (GAIN, MAYBE, MAYBE, True),
    ],
)
def test_minimax_is_better_for_a_clear_gain_unless_tiny_schools_have_it_at_a_cost(
    worst_risk, without_small_schools, infections, is_better
):
    changes = {"worst_risk": worst_risk, "infections_on_campus": infections, WITHOUT_SMALL: without_small_schools}
    known = {name: change for name, change in changes.items() if change}
    assert verdict._is_better(known, "worst_risk") == is_better


def test_an_emulator_that_missed_is_doubted_though_the_check_happens_to_agree():
    fine, far = ({"schools": 12, "times_noise": times, "risk": 0.1} for times in (1, 3))
    doubts = [
        verdict._doubt(300, Checked(None, {}, fine, {}, 0), about)
        for about in ({"method": "emulator", "error_on_held_out_runs": error} for error in (fine, far))
    ]
    assert doubts == [None, CurvesMiss(0.1, 3, is_emulated=True)]


@pytest.mark.parametrize(
    ("change", "is_settled"),
    [(GAIN, True), (LOSS, True), (MAYBE, False), (Estimate(-1.2, -2.2, -0.2), False), (Estimate(0, -1, 1), True)],
)
def test_the_check_is_settled_by_three_standard_errors_a_loss_or_a_gain_shown_to_be_under_1_in_100(change, is_settled):
    assert _is_settled(check_with(worst_risk=change), "worst_risk") == is_settled


def test_a_named_group_is_cut_to_fit_a_small_school():
    club = {"school.groups.club": {"size": 30}}
    schools = pd.DataFrame({"school": ["A", "B"], "students": [20, 100]})
    district = read_district(schools, "pasco-school", club)
    assert [own.school.groups["club"].size for own in district.typical] == [20, 30]
    assert district.differ_only_in_size
