"""Changes whose effect has a known sign, or none, in every layout. Each is judged on paired runs."""

import pandas as pd
import pytest

from des.replicates.batch import Batch, run_batch
from scenarios.io.scenario import read_scenario
from scenarios.workflows.compare import with_the_first_rate
from scenarios.workflows.running import as_table
from tests.support import LAYOUTS, assert_mean, school_of

BASE = {
    "calendar.term_days": 28,
    "transmission.r0": 2.5,
    "community.incidence_per_100k": 250,
    "tests.own": {
        "sensitivity_with_symptoms": 0.7,
        "sensitivity_without_symptoms": 0.5,
        "specificity": 0.99,
        "dilution_loss": 0,
    },
    "screening": {"share_weekly": 1, "test": "own", "result_lag_hours": 48, "weekdays": "Wed", "time": "10:00"},
    "quarantine.scope": "household",
}
RESPONSES = {
    "isolation": {},
    "quarantine": {"quarantine": {"scope": "class", "days": 7}},
    "tracing": {"quarantine": {"scope": "contacts", "days": 7, "restart": False}, "screening.traced_first": True},
    "test to stay and closure": {
        "serial_testing": {"scope": "class", "test": "own", "time": "10:00", "home_on_days_off": True},
        "closure": {"positives": 8, "days": 3},
    },
}
HALF_DAY = [
    {"layer": "bus", "start": "07:30", "end": "08:00"},
    {"layer": "class", "start": "08:00", "end": "11:00"},
    {"layer": "bus", "start": "11:00", "end": "11:30"},
]
SMALLER_GROUPS = {
    "classrooms": {"school.class_size": 10},
    "primary-network": {"school.class_size": 10},
    "secondary-network": {"school.student_network.mean_degree": 8},
    "year-groups": {"school.contacts_per_day": 5},
    "random-mixing": {"school.contacts_per_day": 2.5},
}
BETTER = {
    "three days a week": {"calendar.school_days": ["Mon", "Wed", "Fri"]},
    "half days": {"calendar.timetable": HALF_DAY},
    "cohorts": {"calendar.cohorts": "weekly"},
    "a faster test": {"screening.result_lag_hours": 0},
    "a more sensitive test": {"tests.own": {"sensitivity_with_symptoms": 1, "sensitivity_without_symptoms": 1}},
    "a vaccine": {"vaccination": {"who": "everyone", "uptake": 0.5}},
    "a weak vaccine": {"vaccination": {"who": "everyone", "uptake": 0.5, "transmission_reduction": 0.5}},
}
OTHERS = {
    "singly": {"tests.own.specificity": 1},
    "pools": {"tests.own.specificity": 1, "screening.pool_size": 5},
    "a second later": {"screening.time": "10:00:01"},
    "a second earlier": {"screening.time": "09:59:59"},
}
SIZES = [
    *((layout, response, 24) for layout, response in zip(LAYOUTS, [*RESPONSES, "tracing", "quarantine"], strict=True)),
    *(pytest.param(layout, own, 400, marks=pytest.mark.validation) for layout in LAYOUTS for own in RESPONSES),
]


def base(layout, response):
    return read_scenario("pasco-school", BASE | school_of(layout)).changed(RESPONSES[response])


def tables(scenarios, count):
    shared, _ = with_the_first_rate(scenarios)
    return dict(zip(shared, map(as_table, run_batch(Batch([*shared.values()], 1, range(count), False))), strict=True))


def smaller_groups(scenario):
    if scenario.school.layout in SMALLER_GROUPS:
        return scenario.changed(SMALLER_GROUPS[scenario.school.layout])
    return scenario.changed({"school.contacts": [(one, other, 1) for one, other, _ in scenario.school.contacts]})


@pytest.mark.parametrize(("layout", "response", "count"), SIZES)
def test_each_change_points_the_right_way(layout, response, count):
    first = base(layout, response)
    changed = {name: first.changed(changes) for name, changes in (BETTER | OTHERS).items()}
    runs = tables({"base": first, "smaller groups": smaller_groups(first), **changed}, count)
    changes = {name: own - runs["base"] for name, own in runs.items()}
    for name in ("smaller groups", *BETTER):
        rise = changes[name]["students_infected_on_campus"]
        # Each must clearly help, so that this cannot pass on a change that does nothing.
        assert rise.mean() < -2 * rise.sem(), name

    # With no false alarms and no dilution, pools change only the assays and their cost.
    same = [
        name for name in runs["base"] if name.startswith(("students", "share_days", "days_missed", "cases", "false"))
    ]
    pd.testing.assert_frame_equal(runs["pools"][same], runs["singly"][same])
    for name in ("a second later", "a second earlier"):
        for outcome in ("students_infected_on_campus", "share_days_missed_uninfected", "tests_used"):
            assert_mean(changes[name][outcome], 0)


@pytest.mark.parametrize("response", RESPONSES)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_perfect_confirmation_leaves_no_absence_from_false_positives(layout, response):
    changes = {
        "community.incidence_per_100k": 0,
        "tests.own.specificity": 0.9,
        "screening.confirm.test": "perfect",
        "serial_testing.confirm.test": "perfect",
    }
    runs = tables({"": base(layout, response).changed(changes)}, 2)[""]
    assert runs["false_positives"].min() > 10
    assert not runs.filter(like="days_missed").to_numpy().any()
    assert not runs["serial_tests"].any()
