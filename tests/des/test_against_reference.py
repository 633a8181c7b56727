"""The engine against a slow implementation, on settings that the paper does not print."""

import numpy as np
import pandas as pd
import pytest

from scenarios import load_scenario
from tests.des.half_hour_reference import Reference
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
    [(SETTINGS[0], 40), *(pytest.param(settings, 600, marks=pytest.mark.validation) for settings in SETTINGS)],
)
def test_every_outcome_agrees(settings, count):
    students, r0, incidence, share, assay, lag_hours, scope, quarantine_days, isolation_days = settings
    keys = ("sensitivity_with_symptoms", "sensitivity_without_symptoms", "specificity")
    scenario = load_scenario(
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
    rng = np.random.default_rng(1)
    slow, fast = pd.DataFrame([Reference(rng, *settings).run() for _ in range(count)]), runs(scenario, 5 * count)
    for name in slow:
        assert_same_mean(slow[name], fast[name], name)
