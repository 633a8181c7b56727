"""The engine against a slow implementation, on settings that the paper does not print."""

import numpy as np
import pandas as pd
import pytest

from scenarios import load_scenario
from tests.des.half_hour_reference import OwnDaysReference, Reference
from tests.support import assert_same_mean, runs

PERFECT, ANTIGEN, POOR = (1, 1, 1), (0.95, 0.8, 0.99), (0.7, 0.4, 0.97)
# Students, R0, incidence, share, assay, lag in hours, scope, days of quarantine and days of isolation.
SETTINGS = [
    (80, 2.6, 400, 0.35, ANTIGEN, 30, "class", 5, 9),
    (60, 1.8, 600, 0.7, POOR, 0, "household", 10, 4),
    (100, 3.2, 250, 1, PERFECT, 72, "none", 14, 7),
]


@pytest.mark.parametrize(
    ("settings", "count"),
    [(SETTINGS[1], 30), *(pytest.param(settings, 600, marks=pytest.mark.validation) for settings in SETTINGS)],
)
def test_every_outcome_agrees(settings, count):
    assert_agree(Reference, scenario_for(settings), settings, count)


@pytest.mark.validation
def test_every_outcome_agrees_where_days_and_places_differ():
    def sitting(years, start, end, **days):
        return [
            {"layer": "class", "start": "08:00", "end": start, "who": years, **days},
            {"layer": "break", "start": start, "end": end, "who": years, **days},
            {"layer": "class", "start": end, "end": "15:00", "who": years, **days},
        ]

    def a_risky_year(school):
        yield school.until(14)
        school.scale_transmission(2.5, 21, people=set(school.people("year-0")) & set(school.people("student")))

    slots = [
        {"layer": "bus", "start": "07:30", "end": "08:00"},
        {"layer": "bus", "start": "15:00", "end": "15:30"},
        {"layer": "break", "start": "11:00", "end": "13:00", "who": "staff"},
        {"layer": "club", "start": "13:00", "end": "15:00", "weekdays": "Wed", "replaces": True},
        *sitting(["year-0", "year-1"], "11:00", "12:00"),
        *sitting(["year-2"], "12:00", "13:00"),
        *sitting(["year-3"], "12:00", "13:00", weekdays=["Mon", "Tue", "Wed", "Thu"]),
    ]
    changes = {
        "school": {"bus_share": 0.5, "groups.club": {"size": 10, "share": 0.5}},
        "calendar.timetable": slots,
        "transmission.rate_per_contact_hour": OwnDaysReference.RATE_PER_HOUR,
        "transmission.layer_factor": {"bus": 3, "class": 0.5},
    }
    scenario = scenario_for(SETTINGS[0]).changed(changes).with_policy(a_risky_year)
    assert_agree(OwnDaysReference, scenario, SETTINGS[0], 600)


def scenario_for(settings):
    students, r0, incidence, share, assay, lag_hours, scope, quarantine_days, isolation_days = settings
    keys = ("sensitivity_with_symptoms", "sensitivity_without_symptoms", "specificity")
    return load_scenario(
        overrides={
            "school.students": students,
            "transmission.r0": r0,
            "community.incidence_per_100k": incidence,
            "tests.own": dict(zip(keys, assay, strict=True)),
            "screening": {"share_weekly": share, "test": "own", "result_lag_hours": lag_hours},
            "quarantine": {"scope": scope, "days": quarantine_days},
            "isolation.days": isolation_days,
        }
    )


def assert_agree(reference, scenario, settings, count):
    rng = np.random.default_rng(1)
    slow, fast = pd.DataFrame([reference(rng, *settings).run() for _ in range(count)]), runs(scenario, 5 * count)
    for name in slow:
        assert_same_mean(slow[name], fast[name], name)
