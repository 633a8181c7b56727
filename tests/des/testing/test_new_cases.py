"""Which results are new cases, whom they reach, and each sample's own error."""

import pytest

from des.utilities import snap
from scenarios import load_scenario
from tests.des.story import ALWAYS_POSITIVE, EIGHT, ILL, Story, at
from tests.support import LAYOUTS, assert_mean, runs, school_of, small, traced

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.Note")
COIN = dict.fromkeys(ALWAYS_POSITIVE, 0.5)
NO_SCREENING = {"screening.share_weekly": 0}


def students(story, kind, **details):
    found = (e["person"] for e in story.events if e["kind"] == kind and details.items() <= e.items())
    return {int(name.removeprefix("student-")) for name in found if name.startswith("student-")}


def sampling_at(*steps):
    """A policy that takes samples: each step is a time, people, a test and perhaps a lag."""

    def policy(school):
        for time, *sample in steps:
            yield school.until(time)
            school.test(*sample)

    return policy


@pytest.mark.parametrize("infections", [{}, {0: -3}])
def test_samples_in_one_second_have_their_own_errors_and_lags(infections):
    changes = NO_SCREENING | {"tests.coin": COIN, "quarantine.scope": "none"}
    story = Story(infections, changes, sampling_at(*[(0, "student-0", "coin")] * 400))
    assert_mean([event["positive"] for event in story.events if event["kind"] == "result_returned"], 0.5)

    lag = {"result_lag_hours": {"distribution": "uniform", "low": 1, "high": 9}}
    story = Story(infections, {"screening": lag, "programmes.again": {"share_weekly": 1, **lag}})
    one, other = story.times("student-1", "result_returned")[:2]
    assert one != other


def test_the_same_test_confirms_a_false_positive_only_by_chance():
    changes = {
        "community.incidence_per_100k": 0,
        "tests.antigen.specificity": 0.9,
        "screening": {"share_weekly": 1, "test": "antigen", "confirm.test": "antigen"},
    }
    table = runs(small("pasco-school", **changes), 40)
    assert_mean(table["false_positives"] - 1.1 * table["confirmatory_tests"], 0)


@pytest.mark.parametrize("lag_hours", [0, 48])
def test_closure_waits_for_confirmation(lag_hours):
    changes = {
        "tests.bad": ALWAYS_POSITIVE,
        "screening": {"test": "bad", "confirm.result_lag_hours": lag_hours},
        "closure.positives": 2,
        "calendar.term_days": 7,
    }
    assert Story({0: -3}, changes).times(None, "school_closed") == []
    assert Story({0: -3, 1: -3}, changes).times(None, "school_closed") == at(EIGHT + lag_hours / 24)


def test_a_withdrawn_result_names_no_contacts_for_testing():
    screening = {"test": "bad", "tests_per_day": 1, "traced_first": True, "time": "14:00", "confirm.test": "perfect"}
    story = Story({}, {"tests.bad": ALWAYS_POSITIVE, "screening": screening})
    assert students(story, "sample_taken") == set(range(10))


@pytest.mark.parametrize("lag_hours", [0, 30])
def test_each_case_of_a_round_sends_its_own_bus_home(lag_hours):
    changes = {"quarantine.scope": ["class", "bus"], "screening.result_lag_hours": lag_hours}
    buses = Story({}).state.world.population.groups["bus"]
    classmate = next(other for other in range(2, 40, 2) if buses.group(other) != buses.group(0))
    assert len(students(Story({0: 3, classmate: 3}, changes), "absence_started", reason="bus quarantine")) == 38


def test_waiting_at_home_for_a_result_does_not_spare_the_class_but_isolating_first_does():
    changes = ILL | {"symptomatic_testing": {"home_until_result": True, "result_lag_hours": 24}}
    assert Story({0: 3}, changes).away("student-2") == [9, 23]
    assert Story({0: 3}, changes | {"isolation.on_symptoms_share": 1}).away("student-2") == []


def test_a_known_case_who_is_back_and_still_positive_isolates_again_and_starts_nothing_else():
    changes = {
        "disease.days_after_onset": 15,
        "isolation.days": 3,
        "quarantine.days": 2,
        "serial_testing": {"scope": "bus", "days": 3},
        "closure": {"positives": 2, "within_days": 30},
    }
    story = Story({0: 3}, changes)
    assert story.times("student-0", "absence_started") == at(7 + EIGHT, 14 + EIGHT, 21 + EIGHT)
    assert story.times("student-0", "case_found") == story.times("student-2", "absence_started") == at(7 + EIGHT)
    assert max(event["time"] for event in story.events if event.get("programme") == "serial") < 11
    assert story.times(None, "school_closed") == []


def test_a_positive_test_to_release_neither_lengthens_the_stay_nor_starts_test_to_stay():
    changes = {
        "quarantine.scope": "household",
        "serial_testing": {"scope": "class", "days": 4},
        "isolation.days": 10,
        "test_to_release": {"after_days": 3, "applies_to": "isolation"},
    }
    story = Story({0: 3}, changes)
    assert story.times("student-0", "result_returned", programme="release", positive=True) == at(10 + EIGHT)
    assert story.away("student-0") == at(7 + EIGHT, 17 + EIGHT)
    assert story.times("student-2", "sample_taken", programme="serial")[-1] == snap(11 + EIGHT)


def test_a_false_alarm_does_not_hide_an_infection_after_its_isolation():
    changes = NO_SCREENING | {"tests.bad": ALWAYS_POSITIVE}
    story = Story({0: 11}, changes, sampling_at((0, "student-0", "bad"), (14, "student-0", "perfect")))
    assert story.times("student-0", "case_found") == [0, 14]


FALSE_ALARM_OF_STUDENT_0 = {
    "tests.bad": ALWAYS_POSITIVE,
    "calendar.term_days": 7,
    "screening": {"test": "bad", "share_weekly": 1 / 40, "confirm.result_lag_hours": 96},
    "quarantine": {"only_if_case_attending": False, "days": 5},
}


def test_a_later_positive_becomes_the_new_case_when_the_first_is_withdrawn():
    story = Story({0: 0.5}, FALSE_ALARM_OF_STUDENT_0, sampling_at((3, "student-0", "perfect")))
    assert story.times("student-0", "case_found") == at(EIGHT, 4 + EIGHT)
    assert story.state.attendance.away[2] == 8


def test_a_quarantine_that_does_not_restart_passes_to_the_next_case_when_the_first_is_withdrawn():
    changes = FALSE_ALARM_OF_STUDENT_0 | {"quarantine.restart": False}
    assert Story({2: 0}, changes, sampling_at((3, "student-2", "perfect"))).state.attendance.away[4] == 8
    assert 4 not in Story({}, changes).state.attendance.away


@pytest.mark.parametrize(
    ("time", "layers"),
    [("07:30", []), ("07:31", ["bus"]), ("08:01", ["bus", "class"]), ("12:01", ["bus", "class", "break"])],
)
def test_tracing_finds_the_slots_inside_the_window(time, layers):
    story = Story({0: 3}, {"quarantine.scope": "contacts", "screening.time": time})
    groups = story.state.world.population.groups
    met = {other for layer in layers for other in groups[layer].fellows(0) if other < 40}
    assert students(story, "absence_started", reason="contact quarantine") == met


@pytest.mark.parametrize(("days", "traced_too"), [(1, False), (0.9, True)])
@pytest.mark.parametrize("absentee", ["student-0", "student-2"])
def test_tracing_needs_both_to_have_attended(absentee, days, traced_too):
    def policy(school):
        yield school.until(8.6)
        school.send_home(absentee, days + 0.025, confined=False)
        yield school.until(9 + 15 / 24)
        school.test("student-0")

    story = Story({0: 3}, NO_SCREENING | {"quarantine.scope": "contacts", "tracing.days": 0.5}, policy)
    assert (2 in students(story, "absence_started", reason="contact quarantine")) == traced_too


@pytest.mark.parametrize("layout", LAYOUTS)
def test_tracing_never_finds_the_other_cohort(layout):
    changes = school_of(layout, 60) | {
        "calendar": {"cohorts": "weekly", "term_days": 28},
        "community.incidence_per_100k": 600,
        "quarantine.scope": "contacts",
        "screening": {"share_weekly": 1, "weekdays": "Thu"},
        "symptomatic_testing.share": 0,
    }
    trace = traced(load_scenario("pasco-school", changes))
    at_home_first = {e["person"] for e in trace.select(kind="absence_started", until=1) if e["reason"] == "cohort"}
    pairs = [
        (trace.events[event["cause"]]["person"], event["person"])
        for event in trace.select(kind="absence_started")
        if event["reason"] == "contact quarantine" and event["person"].startswith("student")
    ]
    assert pairs
    assert all((case in at_home_first) == (other in at_home_first) for case, other in pairs)
    assert trace.audit() == []


@pytest.mark.parametrize(
    "route",
    [
        {"community.incidence_per_100k": 500},
        {"community.introductions_per_day": 2},
        {"initial.infected_share": 0.3},
        {"initial.cases": 5},
    ],
)
def test_those_with_no_susceptibility_are_infected_by_no_route(route):
    table = runs(small("pasco-school", **route, **{"disease.susceptibility.student": 0}), 5)
    assert table["students_infected"].sum() == 0 < table["school_adults_infected"].sum()


def test_susceptibility_scales_the_risk_from_the_community():
    changes = school_of("random-mixing", 400) | {
        "transmission.r0": 0,
        "disease.susceptibility.student": 0.4,
        "community": {"incidence_per_100k": 300, "school_day_factor": 1},
    }
    assert_mean(runs(load_scenario(overrides=changes), 60)["students_infected"], 400 * (1 - (1 - 0.0012) ** 80))


def test_an_initial_case_is_never_one_whom_the_vaccine_protects():
    changes = {
        "initial.cases": 2,
        "community.incidence_per_100k": 0,
        "transmission.r0": 0,
        "vaccination": {"who": "everyone", "uptake": 0.9},
    }
    table = runs(small("pasco-school", **changes), 20)
    assert (table["students_infected"] + table["school_adults_infected"] == 2).all()
    assert table["protected_students_infected"].sum() == 0


def test_days_missed_are_shared_among_their_causes():
    changes = {"calendar": {"cohorts": "weekly", "term_days": 28}, "screening.tests_off_site": True}
    outcome = Story({0: 3}, changes).outcome()
    # From Monday 08:00 to Monday 08:00: ten days, of which the class would have spent five at home anyway.
    assert outcome["days_missed_isolation"] == pytest.approx(10 / 40)
    assert outcome["days_missed_quarantine"] == pytest.approx(19 * 10 / 40)
    assert outcome["days_missed_cohort"] == pytest.approx(10 - 20 * 5 / 40)
    assert outcome["cases_detected"] == 1


def test_pools_take_as_many_samples_and_run_fewer_assays():
    single, pooled = (Story({}, {"screening.pool_size": size}).outcome() for size in (1, 10))
    assert (single["tests_used"], single["assays_run"]) == (400, 400)
    assert (pooled["tests_used"], pooled["assays_run"]) == (400, 40)


@pytest.mark.parametrize("second_case", [2, 38])
def test_a_case_found_by_tests_to_release_keeps_the_whole_class_home_whatever_its_number(second_case):
    changes = {"test_to_release.after_days": 5, "quarantine": {"restart": False, "only_if_case_attending": False}}
    story = Story({0: 3, second_case: 8}, changes | {"calendar.term_days": 14})
    assert {story.state.attendance.away.get(person) for person in range(4, 38, 2)} == {snap(26 + EIGHT)}
