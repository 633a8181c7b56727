"""Vaccines, and responses to symptoms: each timer in a school where one known thing happens, and rates by theory."""

import math

import pytest

from analysis import Trace
from analysis.metrics import headlines
from des import ScenarioError
from scenarios import load_scenario
from tests.des.story import ALWAYS_POSITIVE, EIGHT, ILL, Story, at
from tests.support import LAYOUTS, assert_mean, runs, school_of, traced

# Onset is 4 days after infection, and recovery 5 days after that.
UNTESTED = ILL | {"symptomatic_testing.share": 0, "quarantine.scope": "none"}
REPORTED = UNTESTED | {"symptom_reports": {"share": 1, "delay_days": 2}}


@pytest.mark.parametrize(
    ("changes", "stay"),
    [
        ({"isolation": {"counted_from": "onset", "days": 4}}, (7, 9)),
        ({"isolation": {"counted_from": "onset", "days": 1}}, ()),
        ({"isolation": {"counted_from": "symptoms_end", "days": 1}}, (7, 11)),
        ({"isolation": {"counted_from": "symptoms_end", "days": 1}, "disease.symptom_days": 2.5}, (7, 8.5)),
        ({"isolation.days": 4}, (7, 11)),
    ],
)
def test_isolation_can_be_timed_by_symptoms(changes, stay):
    story = Story({0: 1}, REPORTED | changes)
    assert story.away("student-0") == at(*stay)
    assert story.outcome()["symptomatic_tests"] == 0
    assert story.outcome()["cases_detected"] == 1


@pytest.mark.parametrize(("ill", "days_if_well", "end"), [(0, 3, 10 + EIGHT), (1, 3, 14), (1, 0.5, 7.5 + EIGHT)])
def test_a_positive_with_no_symptoms_has_its_own_stay_which_symptoms_can_lengthen(ill, days_if_well, end):
    isolation = {"counted_from": "symptoms_end", "days": 1, "days_without_symptoms": days_if_well}
    changes = {"isolation": isolation, "disease.symptomatic_share.student": ill, "symptomatic_testing.share": 0}
    assert Story({0: 4}, changes).away("student-0") == at(7 + EIGHT, end)


def test_the_whole_school_is_quarantined_from_onset_but_for_the_vaccinated():
    quarantine = {"scope": "school", "days": 21, "counted_from": "onset", "exempt_vaccinated": True}
    changes = {
        "quarantine": quarantine,
        "vaccination": {"who": "class-1", "uptake": 1},
        "isolation.on_symptoms_share": 1,
    }
    story = Story({0: 1}, REPORTED | changes)
    assert story.away("student-2") == story.away("staff-0") == at(7, 26)
    assert story.away("student-1") == story.away("teacher-1") == story.away("adult-1") == []


def test_a_case_who_was_already_at_home_at_onset_spares_the_school():
    story = Story({0: 1, 2: 5}, REPORTED | {"quarantine": {"scope": "class", "days": 5}})
    assert story.away("student-4") == at(7, 12)
    assert story.times("student-2", "case_found", at_home=True) == at(11)


@pytest.mark.parametrize("threshold", [{"positives": 2}, {"share": 0.1}])
def test_a_class_closes_at_its_own_threshold(threshold):
    closure = {"class_closure": threshold | {"within_days": 3, "days": 4}, "isolation.days": 0}
    story = Story({0: 1, 2: 3.5, 1: 1, 3: 4}, REPORTED | closure)
    assert story.away("student-4") == story.away("teacher-0") == at(9.5, 13.5)
    assert story.away("student-5") == []
    assert story.outcome()["days_missed_closure"] > 0


@pytest.mark.parametrize(("infected_at", "is_stopped"), [(5.5, False), (5.5 + 1 / 86400, True)])
def test_a_dose_stops_an_infection_only_within_its_window(infected_at, is_stopped):
    vaccine = {"after_exposure.scope": "class", "effectiveness_after_exposure": 1, "exposure_window_days": 1.5}
    story = Story({0: 1, 2: infected_at}, REPORTED | {"vaccination": vaccine})
    assert story.times("student-2", "dose_given") == at(7)
    assert story.times("student-2", "symptoms_started") == ([] if is_stopped else at(infected_at + 4))
    assert story.state.infections[2].protected == is_stopped
    assert story.times("student-0", "dose_given") == story.times("student-1", "dose_given") == []


@pytest.mark.parametrize(("at_once", "days_to_protect", "end"), [(True, 14, 8), (False, 14, 25), (False, 3, 21)])
def test_a_dose_exempts_once_it_has_had_time_to_work_or_else_at_once(at_once, days_to_protect, end):
    quarantine = {"scope": "school", "exempt_vaccinated": True, "only_if_case_attending": False}
    changes = {
        "quarantine": quarantine | {"return_after_dose": at_once},
        "vaccination": {"after_exposure": {"scope": "class", "delay_days": 1}, "days_to_protect": days_to_protect},
    }
    assert Story({0: 1, 1: 5}, REPORTED | changes).away("student-2") == at(7, end)


def test_an_illness_that_is_long_over_does_not_spare_a_later_positive():
    isolation = {"counted_from": "onset", "days": 1, "days_without_symptoms": 3}
    changes = UNTESTED | {"isolation": isolation, "screening.share_weekly": 1, "tests.perfect": ALWAYS_POSITIVE}
    assert Story({0: 1}, changes).away("student-0")[:4] == at(EIGHT, 3 + EIGHT, 14 + EIGHT, 17 + EIGHT)


def test_breakthrough_illness_is_in_the_headline():
    vaccine = {"student_uptake": 0.9, "effectiveness": 1, "transmission_reduction": 0}
    for spared, first in ((0, "students_infected_on_campus"), (1, "unprotected_students_infected_on_campus")):
        scenario = load_scenario().changed({"vaccination": vaccine | {"symptom_reduction": spared}})
        assert next(iter(headlines([runs(scenario, 2)], [scenario]))) == first


def test_a_campaign_keeps_its_pace_and_protects_after_its_delay():
    vaccine = {"campaign": {"day": 3, "doses_per_day": 15}, "days_to_protect": 2, "effectiveness": 1}
    story = Story({}, UNTESTED | {"vaccination": vaccine})
    for kind, first in (("dose_given", 3), ("protection_started", 5)):
        times = [event["time"] for event in story.events if event["kind"] == kind]
        assert times == at(*[first + EIGHT] * 15, *[first + 1 + EIGHT] * 15, *[first + 2 + EIGHT] * 10)


@pytest.mark.parametrize(("effectiveness", "reduction"), [(0.6, 1), (1, 0.6), (0.7, 0.5)])
@pytest.mark.parametrize("from_day", [None, 10])
def test_infection_from_outside_follows_theory_for_leaky_and_all_or_nothing_vaccines(
    effectiveness, reduction, from_day
):
    vaccine = {"effectiveness": effectiveness, "infection_reduction": reduction, "days_to_protect": 2 / 3}
    vaccine |= {"student_uptake": 0.8} if from_day is None else {"campaign": {"day": from_day, "uptake": 0.8}}
    scenario = load_scenario("leng-none").changed(
        {
            "school.students": 200,
            "calendar": {"term_days": 40, "run_in_days": 0},
            "transmission.r0": 0,
            "community.incidence_per_100k": 4000,
            "vaccination": vaccine,
            "screening.days_before_term": 0,
            **dict.fromkeys(("initial", "symptomatic_testing")),
        }
    )
    before, protected = 0 if from_day is None else from_day + 1, 0.8 * effectiveness
    escapes = (1 - protected) * 0.96**40 + protected * 0.96**before * (1 - 0.04 * (1 - reduction)) ** (40 - before)
    assert_mean(runs(scenario, 40)["students_infected"] / 200, 1 - escapes)


def test_a_breakthrough_has_symptoms_as_often_as_set():
    vaccine = {"student_uptake": 1, "effectiveness": 1, "symptom_reduction": 0.25, "transmission_reduction": 0}
    scenario = load_scenario(overrides={"vaccination": vaccine, "community.incidence_per_100k": 3000} | UNTESTED)
    stages = [own for own in traced(scenario).select(kind="stage_changed") if own["person"].startswith("student")]
    assert_mean([own["stage"] == "presymptomatic" for own in stages if own["stage"].startswith("pre")], 0.75)


def test_policies_can_select_the_unvaccinated():
    seen = []

    def policy(school):
        yield school.until(0)
        seen.extend([school.people("unvaccinated"), school.people("student", "unvaccinated")])
        school.vaccinate("student-0")
        seen.extend([school.people("class-0", "vaccinated"), school.is_vaccinated("student-2")])

    story = Story({}, {"vaccination": {"who": "class-1", "uptake": 1}, "screening.who": "unvaccinated"}, policy)
    assert seen[1] == [f"student-{own}" for own in range(0, 40, 2)]
    assert set(seen[0]) - set(seen[1]) == {"teacher-0", "driver-0", "driver-1", "staff-0"}
    assert seen[2:] == [["student-0"], False]
    assert {own["person"] for own in story.events if own["kind"] == "sample_taken"} == set(seen[0])
    with pytest.raises(ScenarioError, match="no 'unvaccinated'"):
        load_scenario(overrides={"vaccination": {"who": "unvaccinated", "uptake": 1}})


@pytest.mark.filterwarnings("ignore::scenarios.Note")
@pytest.mark.parametrize(
    "layout", [pytest.param(own, marks=[pytest.mark.validation] * ("network" in own)) for own in LAYOUTS]
)
def test_each_part_lowers_infections_in_every_layout(layout):
    outbreak = {"transmission.r0": 4, "initial.cases": 3, "vaccination.uptake": 0.2, "calendar.term_days": 60}
    slow = {"disease.latent_days": 6, "quarantine.scope": "none", "symptom_reports.delay_days": 0}
    slow["calendar.timetable"] = [{"layer": "class", "start": "08:00", "end": "15:30"}]
    base = load_scenario("measles-school", school_of(layout, 60) | outbreak | slow)

    def infected(scenario):
        return runs(scenario, 25).eval("students_infected - protected_students_infected")

    without = infected(base)
    for part in (
        {"vaccination.student_uptake": 0.8},
        {"vaccination.campaign.day": 0, "vaccination.days_to_protect": 7},
        {"vaccination.after_exposure.scope": "school"},
        {"quarantine.scope": "school"},
        {"class_closure": {"positives": 1, "days": 21}},
    ):
        fewer = without - infected(base.changed(part))
        assert fewer.mean() > 2 * fewer.std() / math.sqrt(len(fewer)), part
        assert traced(base.changed(part)).audit() == []


def test_the_audit_notices_an_exempt_person_in_quarantine_and_a_dose_that_came_too_late():
    scenario = load_scenario("measles-school", {"vaccination": {"uptake": 0.6, "after_exposure.scope": "school"}})
    scenario = scenario.changed({"symptom_reports.delay_days": 0, "initial.cases": 5})
    events = traced(scenario).events
    assert Trace(events).audit() == []
    shorter = list(events)
    shorter[0] = events[0] | {"settings": scenario.changed({"vaccination.exposure_window_days": 0.01}).settings()}
    assert any("too late" in own.message for own in Trace(shorter).audit())
    all_exempt = [own | {"is_vaccinated": True} if own["kind"] == "enrolled" else own for own in events]
    assert any("exempt" in own.message for own in Trace(all_exempt).audit())


@pytest.mark.parametrize("replicate", range(3))
def test_measles_keeps_a_case_home_through_day_4_and_the_unvaccinated_through_day_21(replicate):
    run = traced(load_scenario("measles-school", {"transmission.r0": 0, "school.students": 60}), replicate)
    (rash,) = (int(event["time"]) for event in run.select(kind="symptoms_started"))
    ends = {(event["reason"], event["time"] - rash) for event in run.select(kind="absence_ended")}
    assert ends == {("isolation", 5), ("school quarantine", 22)}
    assert run.audit() == []
