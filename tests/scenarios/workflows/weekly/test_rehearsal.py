"""Whole districts through whole terms, and real results replayed."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from des.replicates import ControlledSchool
from scenarios import InputError, Reading, plan, rehearse, update
from scenarios.io.district import read_district
from scenarios.io.output import plain
from scenarios.workflows.weekly import rehearsal
from scenarios.workflows.weekly.inputs import plan_inputs
from scenarios.workflows.weekly.rehearsal import replay, run_term, share_moved
from scenarios.workflows.weekly.strategies import Strategy, Updating, in_proportion
from tests.support import REAL_DATA, needs_real_data

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.Note")
ANTIGEN = {"screening.test": "antigen", "quarantine.scope": "household"}
QUICK = {"overrides": ANTIGEN | {"calendar.term_days": 28, "community.incidence_per_100k": 150}, "replicates": 3}
THREE = pd.DataFrame({"school": list("ABC"), "students": 80, "r0": [3, 1, 0.5], "relative_incidence": [3, 1, 0.3]})
# The factor on R0, and the settings.
SETTINGS = {
    "incidence 35, household quarantine": (1, ANTIGEN),
    "R0 times 1.47, incidence 10": (1.47, ANTIGEN | {"community.incidence_per_100k": 10}),
    "incidence 35, class quarantine": (1, {"screening.test": "antigen"}),
}


def made_up_district(seed, factor=1):
    rng = np.random.default_rng(seed)
    columns = {
        "school": [f"School {number}" for number in range(1, 21)],
        "students": rng.integers(200, 800, 20),
        "r0": factor * rng.uniform(0.8, 1.8, 20),
        "relative_incidence": np.exp(rng.normal(0, 0.5, 20)),
    }
    return pd.DataFrame(columns)


def test_the_planner_cannot_see_the_truth(monkeypatch):
    """Whatever the truth, each week's orders are those of `update` on the enrolments and the results alone."""
    seen, real = [], Updating.__call__

    def watched(self, results):
        seen.append((results, tests := real(self, results)))
        return tests

    monkeypatch.setattr(Updating, "__call__", watched)
    for truth in (THREE, THREE.assign(school=list("CBA"))):
        rehearse(truth, 61, **QUICK, jobs=1)
    blind = plan(THREE[["school", "students"]], 61, **QUICK, responses=False)
    weeks = [(results, tests) for results, tests in seen if not results.cases_by_class]
    assert len({tuple(tests) for results, tests in weeks if results.weeks == 0}) == 1
    assert len({tuple(tests) for results, tests in weeks if results.weeks == 3}) > 1
    for results, tests in [own for own in weeks if own[0].weeks == 3]:
        assert update(blind, results.as_table(list("ABC"))).allocation["tests_per_week"].tolist() == tests.tolist()


def test_no_week_passes_its_budget_and_a_rule_is_given_only_results():
    def greedy(schools, results, budget):
        assert list(schools) == ["school", "students"]
        assert budget == 100
        assert list(results) == ["school", "week", "tests", "positives", "reported_cases"]
        assert (results.groupby("week")["tests"].sum() <= 100).all()
        assert not results.query("school == 'C'")["tests"].any()
        return {"A": 1e9, "B": 1}

    rules = {"greedy": greedy, "by size": lambda schools, *_: schools["students"]}
    table = rehearse(THREE, 100, **QUICK, rules=rules, jobs=1).table.set_index("strategy")
    assert len(table) == 8
    assert table["most_tests_in_a_week"].between(90, 100).all()
    assert table["share_of_tests_moved"]["pro rata"] == 0 < table["share_of_tests_moved"]["plain rule"]
    assert table.loc["by size"].equals(table.loc["pro rata"])
    with pytest.raises(InputError, match="The rule odd must return a number of at least 0 for each of the 3 schools"):
        rehearse(THREE, 100, **QUICK, rules={"odd": lambda *_: [1, -1, 1]}, jobs=1)


def test_shares_in_proportion_are_whole_and_pass_on_what_a_school_cannot_use():
    students = np.array([10.0, 100, 100, 100])
    assert in_proportion(np.array([50.0, 2, 1, 0]), 101, students).tolist() == [10, 61, 30, 0]
    assert in_proportion(np.array([1.0, 1, 0, 0]), 500, students).tolist() == [10, 100, 0, 0]


def test_the_share_of_tests_moved_counts_each_test_once_and_not_a_change_in_their_number():
    tests = np.array([[10, 4, 4], [10, 16, 36]], dtype=float)
    assert share_moved(tests[None, None]).tolist() == [6 / 60]


def test_a_history_may_have_cases_alone_and_a_scenario_with_no_test(homeroom):
    THREE[["school", "students"]].to_csv("schools.csv", index=False)
    rows = [(name, week, 12 * (name == "B")) for week in (1, 2, 3, 4) for name in "ABC"]
    pd.DataFrame(rows, columns=["school", "week", "cases"]).to_csv("history.csv", index=False)
    finished = homeroom("rehearse schools.csv --history history.csv --scenario measles-school --replicates 3 --jobs 1")
    assert "had 3.00 times its share of cases" in finished.out
    total = pd.read_csv("results/rehearse/history.csv").iloc[-1]
    assert total[["students", "cases"]].tolist() == [720, 36]
    assert "positivity" not in Path("results/rehearse/report.html").read_text()


def test_a_history_is_forecast_from_its_past_alone(homeroom):
    THREE[["school", "students"]].to_csv("schools.csv", index=False)
    rows = [(name, f"2027-01-{day:02}", 40, 5 * (name == "B")) for day in (6, 13, 20) for name in "ABC"]
    history = pd.DataFrame(rows, columns=["school", "week", "tests", "positives"])
    tables = []
    for last_positives in (0, 30):
        history.loc[8, "positives"] = last_positives
        history.to_csv("history.csv", index=False)
        assert homeroom("rehearse schools.csv --history history.csv --replicates 3 --jobs 1").status == 0
        tables.append(pd.read_csv("results/rehearse/history.csv"))
    assert tables[0]["week"].tolist() == ["2", "3", "all"]
    assert tables[0]["expected_positives"].equals(tables[1]["expected_positives"])
    assert tables[0]["top_fifth_lift"].tolist() == pytest.approx([3, 3, 3])
    assert "no clearer than chance" in Path("results/rehearse/report.html").read_text()


@pytest.mark.validation
def test_the_same_rehearsal_on_one_process_on_two_and_on_dask(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(rehearsal, "_MOST_TERMS_IN_A_BATCH", 1)
    asked = QUICK | {"rules": {"even": lambda schools, *_: [1] * len(schools)}}
    alone = rehearse(THREE, 61, **asked, jobs=1).table
    assert alone.equals(rehearse(THREE, 61, **asked, jobs=2).table)
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as own:
        assert alone.equals(rehearse(THREE, 61, **asked, scheduler=own.scheduler_address).table)


@pytest.mark.validation
@pytest.mark.parametrize("setting", SETTINGS)
def test_updates_against_the_plain_rule(setting):
    factor, overrides = SETTINGS[setting]
    fair, fewest = (
        rehearse(
            made_up_district(2026, factor), "25%", overrides=overrides, objective=objective, seed=3
        ).table.set_index("strategy")
        for objective in ("minimax", "total")
    )
    for table in (fair, fewest):
        print(f"\n{setting}\n{table.filter(like='change').round(3).to_string()}")
    assert fair["worst_school_change_high"]["update"] < 0
    assert fair["worst_school_share"]["update"] < fair["worst_school_share"]["plain rule"]
    # The whole interval must be below the plain rule. Under class quarantine, `total` only matches pro rata.
    assert fewest["infections_change_high"]["update"] < fewest["infections_change"]["plain rule"]
    assert fewest["infections_change_high"]["update"] < (0.03 if "class" in setting else -0.1)


@pytest.mark.validation
@pytest.mark.parametrize("setting", SETTINGS)
def test_intervals_cover_next_weeks_positives(setting):
    factor, overrides = SETTINGS[setting]
    truth = made_up_district(2027, factor)
    made = plan(truth[["school", "students"]], "25%", overrides=overrides, replicates=50, responses=False)
    inputs = plan_inputs(plain(made.summary), made.curves, made.allocation)
    schools = list(map(ControlledSchool, read_district(truth, "pasco-school", overrides).typical))
    totals = []
    for term in range(20):
        district = [school.terms(seed, term, 1)[0] for seed, school in enumerate(schools)]
        results = run_term(district, Strategy("", Updating(inputs, None), term % 2 == 1), inputs.model.has_round)
        totals.append(replay(inputs, results).iloc[-1])
    totals = pd.DataFrame(totals)
    covered, ratio = (
        totals["share_within_interval"].mean(),
        totals["positives"].sum() / totals["expected_positives"].sum(),
    )
    print(f"\n{setting}: {covered:.1%} covered; {ratio:.2f} positives for each one expected")
    assert covered >= 0.85
    assert 0.85 < ratio < 1.15


@pytest.mark.validation
@needs_real_data
@pytest.mark.parametrize(
    ("start", "end", "least"), [("2021-09-13", "2021-12-03", 1.25), ("2021-12-06", "2022-02-04", 1)]
)
@pytest.mark.filterwarnings("error:The emulator missed")
def test_new_york(start, end, least):
    """With so few replicates the emulator is noisy, but that is no reason to simulate every school."""
    made = rehearse(
        REAL_DATA / "outbreaks/nyc_2021_schools.csv",
        reading=Reading(columns={"students": "enrolment_2020_21"}),
        history=REAL_DATA / "outbreaks/nyc_2021_tests_by_school_and_week.csv",
        overrides={"screening.test": "pcr", "screening.result_lag_hours": 48, "quarantine.scope": "household"},
        start=start,
        end=end,
        replicates=30,
    )
    print(f"\n{made.table.round(3).to_string()}")
    assert made.summary["scores"]["top_fifth_lift"] >= least


def test_a_blank_incidence_is_no_hidden_difference():
    def differ(*cells):
        schools = pd.DataFrame({"school": ["A", "B"], "students": 40, "relative_incidence": cells})
        return read_district(schools, "pasco-school", {}).differ_in_risk

    assert (differ(None, 1), differ(None, 2)) == (False, True)
