"""What must hold for any mix of parts."""

import warnings

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from des import Simulation
from des.outcomes import DAILY_COLUMNS
from des.replicates.batch import Batch, run_batch
from scenarios import load_scenario
from scenarios.io.scenario import PRESETS
from tests.support import runs, small, traced

RANDOM_LAG = {"distribution": "uniform", "low": 0, "high": 72}
PARTS = [
    {"screening": {"share_weekly": 0.6, "test": "antigen", "result_lag_hours": 30}},
    {
        "screening": {
            "share_weekly": 1,
            "test": "pcr",
            "result_lag_hours": RANDOM_LAG,
            "pool_size": 4,
            "retest_lag_hours": 6,
        }
    },
    {"screening": {"share_weekly": 1, "laboratory": True}, "laboratory.samples_per_hour": 3},
    {"screening": {"share_weekly": 1, "test": "antigen", "confirm": {"test": "pcr", "result_lag_hours": 24}}},
    {
        "screening": {
            "tests_per_day": 9,
            "traced_first": True,
            "pass_on_unused": True,
            "adaptive": {"least_per_day": 2, "most_per_day": 20},
        }
    },
    {"screening.compliance": {"student": 0.6}, "isolation.compliance": 0.7, "quarantine.compliance": 0.8},
    {
        "programmes.all": {
            "who": "everyone",
            "share_weekly": 1.5,
            "weekdays": ["Tue", "Fri"],
            "time": "12:30",
            "tests_off_site": True,
        }
    },
    {"quarantine": {"scope": ["bus", "contacts"], "days": 3.5}, "tracing.efficiency": 0.7},
    {"quarantine": {"scope": "year", "whole_days": True, "counted_from": "sample", "restart": False}},
    {"quarantine": {"scope": "class", "days": 2, "through_last_day": True}, "isolation.through_last_day": True},
    {"quarantine": {"scope": "class", "days": 0}, "isolation.days": 0},
    {
        "serial_testing": {
            "scope": "class",
            "test": "antigen",
            "home_on_days_off": True,
            "confirm": {"result_lag_hours": 48},
        }
    },
    {
        "quarantine.scope": "class",
        "test_to_release": {"after_days": 3, "test": "antigen", "applies_to": ["isolation", "quarantine"]},
    },
    {"closure": {"positives": 2, "days": 4, "reopen_below": 1}},
    {
        "symptomatic_testing": {"share": 1, "home_until_result": True, "laboratory": True},
        "isolation.on_symptoms_share": 0.5,
    },
    {"calendar.cohorts": "daily"},
    {
        "calendar": {
            "cohorts": "weekly",
            "start_date": "2021-01-06",
            "holidays": [{"first": "2021-01-18", "last": "2021-01-26"}],
        }
    },
    {"calendar": {"start_date": "2021-01-05", "holidays": ["2021-01-18"]}, "screening.on_day_off": "move"},
    {"vaccination": {"who": "everyone", "uptake": 0.5, "transmission_reduction": 0.5}},
    {
        "initial": {
            "cases": 2,
            "immune_share": 0.3,
            "days_since_infection": {"distribution": "uniform", "low": 0, "high": 12},
        }
    },
    {"tests.antigen.specificity": 0.9, "isolation.days": 2, "disease.susceptibility.student": 0.7},
    {
        "programmes.again": {
            "share_weekly": 1,
            "test": "antigen",
            "confirm": {"test": "antigen", "result_lag_hours": 50},
        }
    },
    {"isolation": {"until_recovered": True, "counted_from": "sample"}},
    {"isolation": {"counted_from": "onset", "days": 4, "days_without_symptoms": 2}, "quarantine.counted_from": "onset"},
    {"isolation": {"counted_from": "symptoms_end", "days": 1}, "disease.symptom_days": 2},
    {"symptom_reports": {"share": 0.9, "delay_days": {"distribution": "uniform", "low": 0, "high": 2}}},
    {"symptom_reports.share": 1, "isolation.on_symptoms_share": 0.5, "disease.symptomatic_share.student": 0.9},
    {"class_closure": {"positives": 1, "days": 3, "reopen_below": 1}},
    {"class_closure": {"share": 0.1, "scope": "year"}},
    {
        "quarantine": {"scope": "school", "exempt_vaccinated": True},
        "vaccination": {"student_uptake": 0.5, "infection_reduction": 1},
    },
    {
        "vaccination": {"campaign": {"day": 3, "doses_per_day": 4}, "days_to_protect": 2, "infection_reduction": 0.5},
        "vaccination.symptom_reduction": 0.3,
        "vaccination.transmission_reduction": 0,
        "programmes.spared": {"who": "unvaccinated", "share_weekly": 1, "test": "pcr"},
    },
    {
        "vaccination.after_exposure": {"scope": ["school", "household"], "uptake": 0.6},
        "vaccination": {"effectiveness_after_exposure": 0.8, "exposure_window_days": 5},
        "quarantine": {"exempt_vaccinated": True, "return_after_dose": True},
        "serial_testing.exempt_vaccinated": True,
    },
    {"serial_testing": {"scope": ["class", "contacts"], "test": "antigen", "compliance": 0.5}},
    {"other_illness": {"episodes_per_student_year": 12, "days": {"distribution": "uniform", "low": 0, "high": 6}}},
    {"other_illness": {"episodes_per_student_year": 6, "stay_home_share": 1}, "symptom_reports.share": 0.7},
]
CLUB = {"layer": "club", "start": "15:00", "end": "16:30", "weekdays": ["Tue", "Thu"], "replaces": True}
TWO_SITTINGS = [
    {"layer": "bus", "start": "07:30", "end": "08:00"},
    {"layer": "class", "start": "08:00", "end": "11:00"},
    {"layer": "break", "start": "11:00", "end": "12:00", "who": ["sitting-0", "teacher"]},
    {"layer": "break", "start": "11:30", "end": "12:30", "who": ["sitting-1", "staff"]},
    {"layer": "period", "start": "12:30", "end": "15:00", "weekdays": ["Mon", "Wed"]},
    {"layer": "class", "start": "13:00", "end": "14:00", "weekdays": ["Fri"]},
    CLUB,
]


def personal_timetables(scenario):
    half = (scenario.school.students + 1) // 2
    groups = {"club": {"size": min(half, 6), "share": 0.4}, "period": {"size": min(half, 9)}, "sitting": {"size": half}}
    slots = TWO_SITTINGS if scenario.school.students > 3 else [TWO_SITTINGS[1], CLUB]
    changes = {"school.groups": groups, "calendar.timetable": slots, "transmission.rate_per_contact_hour": 0.004}
    return scenario.changed(changes)


def an_assembly(scenario):
    hall = {"layer": "hall", "start": "13:00", "end": "14:00", "dates": ["2021-01-07", "2021-01-28"], "replaces": True}
    slots = [slot for slot in scenario.settings()["calendar"]["timetable"] if slot["layer"] != "hall"]
    calendar = {"start_date": "2021-01-06", "timetable": [*slots, hall]}
    return scenario.changed({"school.groups.hall.size": scenario.school.students, "calendar": calendar})


def fewer_riders(scenario):
    return scenario.changed({"school.bus_share": 0.6}) if scenario.school.layout == "classrooms" else scenario


def mixing_between_classes(scenario):
    mixing = {"school": {"class_size": 8, "years": 2, "year_contacts": 4, "school_contacts": 6}}
    return scenario.changed(mixing) if scenario.school.layout == "classrooms" else scenario


def a_secondary_school(scenario):
    periods = {"school": {"class_size": 8, "years": 2, "level": "secondary", "periods": 4}}
    return scenario.changed(periods) if scenario.school.layout == "classrooms" else scenario


def viral_loads(scenario):
    """Some cases are never infectious, and with an incubation period some have symptoms before they are."""
    load = load_scenario("viral-load-school").settings()["disease"]["viral_load"]
    load["peak_log10"] = {"distribution": "uniform", "low": 5, "high": 11}
    limits = {"antigen": {"limit_log10": 6.5}, "pcr": {"limit_log10": 2}}
    return scenario.changed({"disease.viral_load": load, "tests": limits})


def places_that_differ(scenario):
    classrooms = {"bus": 2.5, "class": 0.5, "break": 0, "household": 1.5}
    return scenario.changed(
        {"transmission.layer_factor": classrooms if scenario.school.layout == "classrooms" else {"school": 1.5}}
    )


def quarantine_of_named_groups(scenario):
    scope = ["contacts", *(scenario.school.groups or ())]
    return scenario.changed({"quarantine": {"scope": scope, "days": 2}, "tracing.days": 4})


def busy_policy(school):
    def on_case(person):
        school.count("cases")
        school.scale_transmission(0.3, 3, people=school.linked_to(person))
        yield school.until_slot(layer, at_end=True)
        school.vaccinate(school.people("unvaccinated")[:2])
        school.test(school.linked_to(person), "antigen", 2, pool_size=3, laboratory=True, confirm="antigen")

    layer = "class" if school.scenario.school.layout == "classrooms" else "school"
    school.on_new_case(on_case)
    school.on_withdrawal(lambda result: school.record("last_withdrawn", result.sampled_at))
    school.on_slot(layer, lambda slot: school.count("seats", len(slot.people)))
    yield school.until(9.4)
    school.scale_transmission(2.2, 6)
    school.scale_transmission(0, 2, people=school.people()[::2])


NEW_WAYS = [
    personal_timetables,
    an_assembly,
    fewer_riders,
    mixing_between_classes,
    a_secondary_school,
    viral_loads,
    places_that_differ,
    quarantine_of_named_groups,
    lambda scenario: scenario.with_policy(busy_policy) if not scenario.policies else scenario,
]
SCHOOLS = ["pasco-school", "mcgee-primary", "mcgee-secondary", "leng-none", "mukherjee-campus", "own network"]


def school(name, students):
    if name != "own network":
        return small(name, **{"school.students": students, "community.incidence_per_100k": 200})
    graph = nx.gnp_random_graph(students, 0.4, seed=1)
    return small(
        "leng-none", **{"school.graph": graph, "school.students": students, "screening.weekdays_by_group": None}
    )


@st.composite
def mixes(draw):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        scenario = school(draw(st.sampled_from(SCHOOLS)), draw(st.sampled_from([1, 2, 3, 19, 31, 64])))
    for part in draw(st.lists(st.sampled_from(PARTS), max_size=5)):
        scenario = scenario.changed(part)
    for place in sorted(draw(st.sets(st.integers(0, len(NEW_WAYS) - 1)))):
        scenario = NEW_WAYS[place](scenario)
    return scenario


@settings(max_examples=4 * settings.default.max_examples)
@given(scenario=mixes(), replicate=st.integers(0, 99))
def test_any_mix_of_parts_keeps_the_rules(scenario, replicate):
    """The audit checks that nobody is infected twice, or on campus while away, and that every timer is kept."""
    (results,) = run_batch(Batch([scenario], 1, range(replicate, replicate + 1), True))
    trace = traced(scenario, replicate, all_agents=replicate % 2 == 0)
    assert trace.audit() == []
    recounted = trace.recount()
    assert [recounted[name] for name in results.columns] == results.outcomes[0].tolist()

    daily = dict(zip(DAILY_COLUMNS, results.daily[0].T, strict=True))
    students = scenario.school.students
    assert (daily["susceptible"] + daily["exposed"] + daily["infectious"] + daily["recovered"] == students).all()
    assert results.daily.min() >= 0
    assert daily["kept_home"].max() <= students
    assert daily["newly_infected"].sum() == results.column("students_infected")[0]
    assert daily["tests_used"].sum() == results.column("tests_used")[0]


@given(name=st.sampled_from(SCHOOLS[:5]), students=st.integers(1, 90), data=st.data())
def test_no_week_uses_more_than_its_whole_tests(name, students, data):
    tests = data.draw(st.integers(0, students))
    scenario = school(name, students).changed(
        {"screening.share_weekly": tests / students, "screening.days_before_term": 0}
    )
    samples = traced(scenario).table(kind="sample_taken")
    weeks = samples.loc[samples["programme"] == "screening", "time"] // 7 if len(samples) else []
    assert np.bincount(np.array(weeks, dtype=int), minlength=1).max() <= tests


@pytest.mark.parametrize("count", [1, pytest.param(60, marks=pytest.mark.validation)])
@pytest.mark.parametrize("preset", PRESETS)
def test_plain_traced_and_all_agent_runs_agree_for_every_preset(preset, count):
    scenario = small(preset)
    table = runs(scenario, count)
    assert table["students_infected"].sum() > 0
    for row in table.to_dict("records"):
        for trace in (traced(scenario, row["replicate"]), traced(scenario, row["replicate"], all_agents=True)):
            assert trace.events[-1]["outcome"] == row == trace.recount()
            assert trace.audit() == []


@pytest.mark.parametrize("preset", PRESETS)
def test_a_test_that_detects_nothing_leaves_every_infection_unchanged(preset):
    blind = {"tests.blind": {"sensitivity_with_symptoms": 0, "sensitivity_without_symptoms": 0, "specificity": 1}}
    without = small(preset, **blind).changed({"screening.share_weekly": 0})
    infections = [
        [(event["time"], event["person"], event["source"]) for event in traced(scenario, 1).select(kind="infected")]
        for scenario in (without, without.changed({"screening": {"share_weekly": 1, "test": "blind"}}))
    ]
    assert infections[0] == infections[1] != []


def test_sharing_a_world_changes_nothing():
    base = small("pasco-school")
    scenarios = [base.changed(part) for part in PARTS]
    together = run_batch(Batch(scenarios, 1, range(3), False))
    for scenario, results in zip(scenarios, together, strict=True):
        assert runs(scenario, 3).drop(columns="replicate").to_numpy().tolist() == results.outcomes.tolist()


def test_shared_random_numbers_sharpen_a_difference():
    weekly, fortnightly = (
        runs(small("pasco-school", **{"screening.share_weekly": share}), 150)["students_infected"] for share in (1, 0.5)
    )
    assert (weekly - fortnightly).var() < 0.6 * (weekly.var() + fortnightly.var())


def test_stepping_changes_nothing_and_shows_the_state():
    scenario = small("pasco-school")
    run = Simulation(scenario, replicate=2).run(until=12.5)
    people = run.people()
    assert (run.now, run.finished) == (12.5, False)
    infected = {event["person"] for event in traced(scenario, 2).select(kind="infected", until=12.5)}
    assert set(people.index[people["stage"] != "susceptible"]) == infected != set()
    assert run.run(until=12.5).run(until=20).outcome() == runs(scenario, 3).to_dict("records")[2]
    with pytest.raises(ValueError, match="until must be from 35"):
        run.run(until=3)


def test_a_copied_setting_forgets_what_was_worked_out_from_the_original():
    scenario = small("pasco-school")
    runs(scenario, 1)
    triangle = scenario.disease.days_after_onset.model_copy(update={"low": 1.0, "mode": 1.5, "high": 2.0})
    gamma = scenario.disease.infectiousness
    assert gamma.average == pytest.approx(3.1)
    assert scenario.disease.days_after_onset.quantile(0.5) == 8
    assert triangle.quantile(0.5) == 1.5
    assert gamma.model_copy(update={"scale": 2 * gamma.scale}).quantile(0.5) == pytest.approx(2 * gamma.quantile(0.5))
