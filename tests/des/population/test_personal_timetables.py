"""Days that differ between people, and places that differ."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from des import ScenarioError
from des.description import population_of
from optimization import Limits
from scenarios import Note, load_scenario, measure_r0, plan, simulate
from tests.des.story import Story
from tests.support import LAYOUTS, STANDARD_ERRORS, assert_mean, first_generation, runs, school_of, small, traced

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.Note")
USUAL = load_scenario().settings()["calendar"]["timetable"]
BUSY = {"transmission.r0": 4, "screening.share_weekly": 0, "quarantine.scope": "none"}
CLUB = {"layer": "club", "start": "15:30", "end": "17:00", "weekdays": ["Wed"]}
WITH_A_CLUB = {"school.groups.club": {"size": 10, "share": 0.5}, "calendar.timetable": [*USUAL, CLUB]}
DAY = {"layer": "class", "start": "08:00", "end": "15:00"}
YEAR_1_HAS_NO_MONDAYS = [DAY | {"who": "year-0"}, DAY | {"who": "year-1", "weekdays": ["Tue", "Wed", "Thu", "Fri"]}]


def settings_of_infections(scenario, count=6):
    return Counter(event["setting"] for k in range(count) for event in traced(scenario, k).select(kind="infected"))


@pytest.mark.parametrize(
    "changes",
    [
        {"school.bus_share": 1, "transmission.layer_factor": {"bus": 1, "class": 1, "household": 1}},
        {"calendar.timetable": [slot | {"who": "everyone"} for slot in reversed(USUAL)]},
        {
            "calendar.timetable": [
                slot | {"weekdays": days} for slot in USUAL for days in ("Mon", ["Tue", "Wed", "Thu", "Fri"])
            ]
        },
        {"school.groups.unused.size": 5},
    ],
)
def test_the_same_school_written_another_way_gives_the_same_runs(changes):
    base = small("pasco-school", **{"quarantine.scope": ["class", "contacts"]})
    assert runs(base.changed(changes), 8).equals(runs(base, 8))


@pytest.mark.parametrize(
    ("preset", "layer"),
    [
        *(("pasco-school", layer) for layer in ("bus", "class", "break", "household", "club")),
        ("mcgee-primary", "casual"),
    ],
)
def test_a_factor_of_0_leaves_no_infection_in_that_place(preset, layer):
    base = small(preset, **BUSY, **WITH_A_CLUB)
    assert settings_of_infections(base, 3)[layer] > 0
    without = settings_of_infections(base.changed({f"transmission.layer_factor.{layer}": 0}), 3)
    assert without[layer] == 0 < without.total()


@pytest.mark.parametrize("factor", [0.4, 2.5])
def test_a_factor_multiplies_the_rate_after_calibration(factor):
    scenario = load_scenario(overrides=school_of("random-mixing", 3000) | {"transmission.layer_factor.school": factor})
    measured = first_generation(scenario, 4000)
    assert measured.rate_per_contact_hour == measure_r0(scenario, {"transmission.layer_factor": None}, index_cases=1)[3]
    assert abs(measured.r0 - 1.5 * factor) < STANDARD_ERRORS * measured.standard_error


@pytest.mark.parametrize("factor", [0.4, 2.5])
def test_a_policy_that_scales_transmission_all_term_is_the_layer_factor(factor):
    def policy(school):
        yield school.until(0)
        school.scale_transmission(factor, layer="class")

    base = small("pasco-school")
    by_setting = runs(base.changed({"transmission.layer_factor.class": factor}), 10)
    assert runs(base.with_policy(policy), 10)[by_setting.columns].equals(by_setting)
    assert not by_setting.equals(runs(base, 10))


def test_with_no_response_a_higher_factor_keeps_every_meeting_of_a_lower_one():
    alone = BUSY | {"symptomatic_testing.share": 0, "community.incidence_per_100k": 0, "calendar.run_in_days": 0}
    base = small("pasco-school", **alone, **{"initial.cases": 1, "calendar.term_days": 5, "disease.latent_days": 0})
    for replicate in range(4):
        met = []
        for factor in (0.3, 1, 1.6, 3):
            events = traced(base.changed({"transmission.layer_factor.class": factor}), replicate).events
            index = next(event["person"] for event in events if event["kind"] == "infected")
            own = (e for e in events if e.get("source") == index and e.get("blocked_by") != "precautions")
            met.append({(event["time"], event["person"]) for event in own})
        assert met[0] <= met[1] <= met[2] <= met[3] != met[0]


@pytest.mark.parametrize("share", [0, 0.35])
def test_only_riders_meet_on_a_bus_or_are_sent_home_with_it(share):
    scenario = small("pasco-school", **{"school.bus_share": share, "quarantine.scope": "bus", "transmission.r0": 4})
    trace = traced(scenario, watch=["student-0", "student-1", "student-2"])
    riders = {event["person"] for event in trace.select(kind="enrolled") if "bus" in event}
    assert sum(name.startswith("student") for name in riders) == 120 * share
    on_a_bus = [e for e in trace.events if e.get("setting") == "bus" or e.get("reason") == "bus quarantine"]
    assert {event["person"] for event in on_a_bus} <= riders
    assert bool(on_a_bus) == bool(share)
    assert trace.audit() == []


def test_named_groups_have_their_size_share_and_pool():
    changes = {"school.groups": {"period": {"size": 25, "within": "year"}, "club": {"size": 12, "share": 0.1}}}
    one, other = (population_of(load_scenario(overrides=changes), 1, replicate) for replicate in (0, 1))
    periods = [one.groups["period"].members(number) for number in range(one.groups["period"].count)]
    assert sorted(student for members in periods for student in members) == list(range(500))
    assert all(len({one.groups["year"].group(student) for student in members}) == 1 for members in periods)
    assert {len(members) for members in periods} == {23, 24}
    assert sorted(len(one.groups["club"].members(number)) for number in range(4)) == [12, 12, 13, 13]
    assert one.select(["club"]) != other.select(["club"])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_r0_holds_where_days_differ(layout):
    slots = [DAY | {"end": "12:00"}, DAY | {"start": "12:00", "who": "late"}, CLUB]
    groups = {"club": {"size": 15, "share": 0.6}, "late": {"size": 10, "share": 0.7}}
    scenario = load_scenario(overrides=school_of(layout, 200)).changed(
        {"school.groups": groups, "calendar.timetable": slots, "transmission.r0": 1.2}
    )
    measured = first_generation(scenario, 3000)
    assert abs(measured.r0 - 1.2) < STANDARD_ERRORS * measured.standard_error


def test_a_staggered_break_keeps_the_sittings_apart_and_halves_its_meetings():
    def day(years, start, end):
        return [{"layer": "break", "start": start, "end": end, "who": years}]

    together = {"calendar.timetable": day("student", "11:00", "12:00"), "transmission.rate_per_contact_hour": 0.01}
    slots = [*day(["year-0", "year-1"], "11:00", "12:00"), *day(["year-2", "year-3"], "12:00", "13:00")]
    base = load_scenario(overrides=together | {"school": {"students": 480, "break_adults": 0}})
    whole, split = (first_generation(own, 8000) for own in (base, base.changed({"calendar.timetable": slots})))
    assert abs(split.r0 - whole.r0 / 2) < STANDARD_ERRORS * np.hypot(split.standard_error, whole.standard_error / 2)


def test_days_missed_and_screening_follow_each_students_own_days():
    def everyone_misses_the_first_two_days(school):
        yield school.until(7)
        school.send_home(school.people(), 2)

    changes = {"calendar": {"timetable": YEAR_1_HAS_NO_MONDAYS, "term_days": 14}}
    story = Story({}, changes, everyone_misses_the_first_two_days)
    assert story.outcome()["days_missed_own_policy"] == (2 + 1) / 2
    assert story.outcome()["share_days_missed_uninfected"] == (2 + 1) / (10 + 8)
    assert (len(story.times("student-0", "sample_taken")), story.times("student-1", "sample_taken")) == (1, [])
    scenario = story.state.scenario
    assert simulate(scenario, replicates=1).summary["outcomes"]["days_missed_per_student"]["mean"] == pytest.approx(1.5)


def test_a_short_day_counts_as_a_day():
    def friday_morning_only(school):
        yield school.until(4)
        school.send_home(school.people(), 9.5 / 24)

    slots = [DAY | {"weekdays": ["Mon", "Tue", "Wed", "Thu"]}, DAY | {"end": "11:00", "weekdays": "Fri"}]
    assert Story({}, {"calendar.timetable": slots}, friday_morning_only).outcome()["days_missed_own_policy"] == 0.5


@pytest.mark.parametrize(("weekday", "traced_too"), [("Thu", True), ("Wed", False)])
def test_tracing_finds_a_club_only_after_it_has_met(weekday, traced_too):
    changes = {"school.groups.club.size": 40, "calendar.timetable": [DAY, CLUB], "quarantine.scope": "contacts"}
    assert bool(Story({0: 0}, changes | {"screening.weekdays": weekday}).away("student-1")) == traced_too


def test_a_named_group_is_a_scope():
    story = Story({0: 3}, {"school.groups.club.size": 10, "quarantine.scope": "club"})
    sent = {e["person"] for e in story.events if e["kind"] == "absence_started" and e["reason"] == "club quarantine"}
    assert sent == {f"student-{other}" for other in story.state.world.population.groups["club"].fellows(0)}


def test_an_assembly_meets_only_on_its_date_and_takes_the_place_of_class():
    hall = {"layer": "hall", "start": "09:00", "end": "11:00", "dates": "2021-01-20", "replaces": True}
    changes = {"school.groups.hall.size": 120, "calendar": {"start_date": "2021-01-04", "timetable": [*USUAL, hall]}}
    trace = traced(small("pasco-school", **BUSY, **changes), watch="student-0")
    assert {int(event["time"]) for event in trace.events if event.get("setting") == "hall"} == {16}
    slots = [event["setting"] for event in trace.select(kind="slot_started", since=16, until=17)]
    assert slots == ["bus", "class", "hall", "class", "break", "class", "bus", "household"]
    assert trace.audit() == []
    assert trace.tree_figure().axes


def test_a_club_adds_its_own_share_of_meetings_and_leaves_the_others():
    base = load_scenario(
        overrides={"transmission.rate_per_contact_hour": 0.001, "disease.asymptomatic_infectiousness": 1}
    )
    gains = [
        measure_r0(base, WITH_A_CLUB, index_cases=200, seed=seed).r0 - measure_r0(base, index_cases=200, seed=seed).r0
        for seed in range(20)
    ]
    # Half the students meet nine others for 1.5 hours in each 168, over 10.3 days.
    assert_mean(gains, 0.5 * 9 * 0.001 * 24 * 10.298 * 1.5 / 168)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"calendar.timetable": [DAY, DAY | {"layer": "break", "start": "14:00"}]},
            "class from 08:00 to 15:00 overlaps break",
        ),
        (
            WITH_A_CLUB | {"calendar.timetable": [*USUAL, CLUB | {"start": "15:00"}]},
            "bus from 15:00 to 15:30 overlaps club",
        ),
        (
            {"calendar.timetable": [DAY | {"who": "year-0"}, DAY | {"layer": "break", "who": "class-4"}]},
            "student-4 could",
        ),
        ({"calendar.timetable": [*USUAL, CLUB]}, "names the layer 'club'"),
        ({"calendar.timetable": [DAY | {"who": "year-9"}]}, "no 'year-9'"),
        ({"calendar.timetable": [DAY | {"dates": "2021-01-05"}]}, "need a calendar.start_date"),
        ({"transmission.layer_factor.clas": 0.5}, "no layer called 'clas'. Did you mean class"),
        ({"school.groups.club.size": 501}, "school.groups.club.size is 501"),
        ({"school.groups.bus.size": 5}, "school.groups.bus: that name is taken"),
        ({"school.groups.club": {"size": 5, "within": "house"}}, "no fixed groups called 'house'"),
        ({"quarantine.scope": "club"}, "quarantine.scope must be"),
    ],
)
def test_what_cannot_be_is_refused_by_name(changes, words):
    with pytest.raises(ScenarioError, match=words):
        load_scenario(overrides=changes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"school.groups.club.size": 5}, "never meet"),
        ({"school.bus_share": 0, "quarantine.scope": "bus"}, "nobody is in a bus group"),
        ({"school.bus_share": 0, "transmission.layer_factor.bus": 0.5}, "nobody is in such a group"),
        ({"calendar.timetable": [DAY], "transmission.layer_factor.bus": 2}, "layer_factor.bus has no effect"),
        ({"calendar.timetable": [DAY, DAY | {"weekdays": "Sat"}]}, "falls on no school day"),
        ({"calendar.timetable": YEAR_1_HAS_NO_MONDAYS}, "no slot for 240 students"),
    ],
)
def test_a_slot_or_a_factor_that_cannot_act_gets_a_note(changes, words):
    with pytest.warns(Note, match=words):
        load_scenario(overrides=changes)


def test_a_plan_fits_groups_to_each_school_and_its_rota_skips_those_not_in():
    changes = {"school.groups.hall.size": 300, "calendar.timetable": [*YEAR_1_HAS_NO_MONDAYS, CLUB | {"layer": "hall"}]}
    made = plan(pd.DataFrame({"school": ["A"], "students": [40]}), "7d", overrides=changes, replicates=2, jobs=1)
    assert made.rota()["week_1"].tolist() == [20, 0]


@pytest.mark.report(figures=False)
def test_a_plan_speaks_of_its_own_schools_and_names_the_tests_that_they_cannot_use():
    schools = pd.DataFrame({"school": ["A", "B", "C"], "students": [20, 40, 120]})
    slots = [DAY | {"who": "class-0", "weekdays": ["Tue"]}, DAY | {"who": "teacher", "weekdays": ["Mon"]}]
    changes = {"calendar.timetable": slots, "transmission": {"rate_per_contact_hour": 0.002}}
    with pytest.warns(Note) as notes:
        made = plan(schools, "7d", overrides=changes, limits=Limits(floor="7d"), replicates=1, jobs=1)
    said = [str(own.message) for own in notes]
    assert any(
        text.startswith("B: ") and "no slot for 20 students" in text and "Likewise in C," in text for text in said
    )
    assert not any("480" in text for text in said)
    assert "A 0 of 20, B 0 of 40, C 0 of 120" in made.files()["report.html"]
    usual = plan(schools[:1], "7d", limits=Limits(floor="7d"), replicates=1, jobs=1)
    assert "Too few students" not in usual.files()["report.html"]


def test_in_a_plan_a_group_need_only_fit_the_largest_school():
    changes = {"school.groups.hall.size": 520, "calendar.term_days": 1}
    schools = pd.DataFrame({"school": ["A"], "students": [520]})
    assert plan(schools, "7d", overrides=changes, replicates=1, jobs=1).summary["schools"][0]["students"] == 520
    with pytest.raises(ScenarioError, match="only 510 students"):
        plan(schools.assign(students=510), "7d", overrides=changes)
    with pytest.raises(ScenarioError, match="A, with the preset leng-none"):
        plan(schools.assign(preset="leng-none"), "7d", overrides={"school.bus_share": 0.5})


def test_a_trace_selects_everyone_in_a_kind_of_group():
    run = traced(load_scenario(overrides=WITH_A_CLUB | {"school.students": 40}), 0)
    each = [event for group in ("club-0", "club-1") for event in run.select(kind="enrolled", group=group)]
    assert len(each) == 20
    assert {own["person"] for own in run.select(kind="enrolled", group="club")} == {own["person"] for own in each}


def test_screening_draws_on_those_who_are_in_and_says_whom_it_never_reaches():
    halves = [DAY | {"who": "year-0", "weekdays": ["Mon", "Tue"]}, DAY | {"who": "year-1", "weekdays": ["Thu", "Fri"]}]
    story = Story({}, {"calendar.timetable": halves, "screening": {"weekdays": ["Mon", "Thu"], "share_weekly": 0.5}})
    assert {len(story.times(f"student-{number}", "sample_taken")) for number in range(40)} == {5}
    with pytest.warns(Note, match="never reaches 20 people"), pytest.warns(Note, match="Daily cohorts take a turn"):
        load_scenario(story.state.scenario, {"screening.weekdays": "Mon", "calendar.cohorts": "daily"})


def test_a_slot_for_a_few_leaves_the_others_risk_from_the_community_alone():
    weekdays = [slot | {"weekdays": ["Mon", "Tue", "Wed", "Thu", "Fri"]} for slot in USUAL]
    base = small(
        "pasco-school", **{"transmission.r0": 0, "school.household_attack_rate": 0, "quarantine.scope": "none"}
    )
    saturdays = {
        "school.groups.club": {"size": 2, "share": 0.02},
        "calendar": {
            "school_days": ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat"],
            "timetable": [*weekdays, CLUB | {"weekdays": "Sat"}],
        },
    }
    usual, with_club = (runs(own, 30)["students_infected"].sum() for own in (base, base.changed(saturdays)))
    assert 0 <= usual - with_club <= 0.01 * usual


def test_a_dated_slot_counts_toward_r0_wherever_it_falls_in_the_term_but_not_on_a_holiday():
    def with_a_hall(date, **calendar):
        hall = DAY | {"layer": "hall", "dates": date, "replaces": True}
        calendar |= {"start_date": "2021-01-04", "timetable": [*USUAL, hall]}
        return load_scenario(overrides={"school.groups.hall.size": 500, "calendar": calendar})

    for date in ("2021-01-05", "2021-03-10"):
        measured = first_generation(with_a_hall(date), 4000)
        assert abs(measured.r0 - 1.5) < STANDARD_ERRORS * measured.standard_error
    cancelled = measure_r0(with_a_hall("2021-02-03", holidays=["2021-02-03"]), index_cases=100)
    assert cancelled == measure_r0(index_cases=100)
