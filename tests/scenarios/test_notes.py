"""A setting that will not do what it seems to is mentioned, and a likely slip is refused."""

import warnings

import pandas as pd
import pytest

from optimization import AllocationError, Limits, Problem, allocate
from scenarios import Note, load_scenario, plan
from scenarios.files.scenario import PRESETS

SCHOOLS = pd.DataFrame({"school": ["A", "B"], "students": [40, 20]})
CURVES = pd.DataFrame(
    {"school": list("AABB"), "students": 100, "share_weekly": [0, 1] * 2, "risk": [0.2, 0.1] * 2, "mean": [0.1, 0] * 2}
)


@pytest.mark.parametrize(
    ("preset", "changes", "words"),
    [
        ("pasco-school", {"serial_testing.scope": "class"}, "still sends home the class"),
        ("pasco-school", {"calendar.cohorts": "weekly"}, "the cohort that is in"),
        ("pasco-school", {"laboratory.samples_per_hour": 1}, "gets no samples"),
        ("pasco-school", {"calendar": {"start_date": "2021-01-04", "holidays": ["2020-01-06"]}}, "None of calendar"),
        ("pasco-school", {"test_to_release.after_days": 20}, "too late"),
        ("leng-mass", {"vaccination.uptake": 1}, "Nobody is vaccinated"),
    ],
)
def test_a_setting_with_no_effect(preset, changes, words):
    with pytest.warns(Note, match=words):
        load_scenario(preset, changes)


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_needs_no_note(preset):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", Note)
        load_scenario(preset)
    assert [str(own.message) for own in notes if own.category is Note] == []


@pytest.mark.filterwarnings("ignore::scenarios.messages.Note")
@pytest.mark.parametrize(
    ("columns", "arguments", "words"),
    [
        ({"preset": ["leng-mass", None]}, {}, "terms of 49 to 70 days"),
        ({"preset": ["pasco-school", None]}, {"scenario": "leng-none"}, "only to schools with no preset"),
        ({}, {"programmes": {"pcr": {}}, "overrides": {"screening.result_lag_hours": 96}}, "has its own"),
        ({"relative_incidence": [150, 35]}, {}, "not a rate per 100,000"),
    ],
)
def test_a_plan_says_what_it_did_not_use(columns, arguments, words):
    with pytest.warns(Note, match=words):
        plan(SCHOOLS.assign(**columns), "14d", replicates=1, jobs=1, **arguments)


@pytest.mark.filterwarnings("ignore::scenarios.messages.Note")
def test_a_rota_under_cohorts_asks_only_for_those_who_are_in(tmp_path):
    plan(SCHOOLS, "7d", overrides={"calendar.cohorts": "weekly"}, replicates=1, jobs=1).write(tmp_path)
    assert set(pd.read_csv(tmp_path / "rota.csv").filter(like="week_").to_numpy().ravel()) == {10}


def test_a_risk_in_per_cent_is_refused():
    with pytest.raises(AllocationError, match=r"For 7%, write 0\.07"):
        allocate(CURVES, "14d", limits=Limits(max_risk=7))
    with pytest.raises(AllocationError, match=r"For 5%, write 0\.05"):
        Problem(CURVES, "14d").budget_for_risk(5)


def test_a_group_is_the_same_in_any_letter_case():
    curves = CURVES.assign(group=["north", "north", "North", "North"])
    assert allocate(curves, "14d", limits=Limits(group_budgets={"north": 40})).table["tests_per_week"].sum() == 40


def test_the_terminal_says_when_risks_are_worst_cases(homeroom):
    SCHOOLS.to_csv("schools.csv", index=False)
    printed = homeroom("plan schools.csv --budget 14d --replicates 2 --jobs 1 --what-if variant:r0=2").out
    assert "worst of these cases: expected, variant" in printed
