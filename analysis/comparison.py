"""Policies side by side, from runs that share their random numbers."""

from collections.abc import Mapping

import pandas as pd

from analysis.metrics import standard_error

HEADLINES = {
    "students_infected_on_campus": "Students infected on campus",
    "students_infected": "Students infected in all",
    "days_missed_per_student": "School days missed per student",
    "tests_used": "Tests used",
    "test_cost": "Cost of all tests",
}


def with_days_missed(runs: pd.DataFrame, school_days: int) -> pd.DataFrame:
    return runs.assign(
        days_missed_per_student=school_days
        * (runs["share_days_missed_infected"] + runs["share_days_missed_uninfected"])
    )


def compare_runs(runs: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each scenario: every outcome's mean, and the headlines' paired differences from the first."""
    first, rows = next(iter(runs.values())), []
    for name, own in runs.items():
        row = {"scenario": name, "replicates": len(own), **own.drop(columns="replicate").mean().to_dict()}
        for outcome in HEADLINES:
            difference = own[outcome] - first[outcome]
            row[f"{outcome}_standard_error"] = standard_error(own[outcome])
            row[f"{outcome}_difference"] = difference.mean()
            row[f"{outcome}_difference_standard_error"] = standard_error(difference)
        rows.append(row)
    return pd.DataFrame(rows)
