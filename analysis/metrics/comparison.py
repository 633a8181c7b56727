"""Policies, and strategies of weekly planning, side by side over runs that share their random numbers."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from analysis.metrics.input_uncertainty import chances_of_being_best, drawn_columns, input_ranges
from analysis.metrics.measures import (
    Estimate,
    Floats,
    bootstrap_weights,
    from_bootstrap,
    mean_with_interval,
    standard_error,
)
from des import Scenario
from optimization.curves import RiskMeasure

HEADLINES = {
    "students_infected_on_campus": "Students infected on campus",
    "students_infected": "Students infected in all",
    "days_missed_per_student": "School days missed per student",
    "all_tests": "Tests in all",
    "test_cost": "Cost of all tests",
}
_APART_FROM_THE_PROTECTED = {
    "unprotected_students_infected_on_campus": "Unprotected students infected on campus",
    "unprotected_students_infected": "Unprotected students infected in all",
    "protected_students_infected": "Protected students infected, with no symptoms",
}
BEYOND_STUDENTS = {
    "staff_days_missed": "Staff days missed, in all",
    "household_adults_infected": "Household adults infected",
}
_RESAMPLES = 1000


def with_derived_outcomes(runs: pd.DataFrame, school_days: float) -> pd.DataFrame:
    """Add to each run its days missed per student, its unprotected students infected, and all its tests and assays."""
    missed = runs["share_days_missed_infected"] + runs["share_days_missed_uninfected"]
    infections = "students_infected", "students_infected_on_campus"
    unprotected = {f"unprotected_{name}": runs[name] - runs[f"protected_{name}"] for name in infections}
    # The cost covers the tests that people with symptoms seek, so the counts that stand beside it do too.
    sought = runs["symptomatic_tests"]
    tests = {"all_tests": runs["tests_used"] + sought, "all_assays": runs["assays_run"] + sought}
    return runs.assign(days_missed_per_student=school_days * missed, **unprotected, **tests)


def outcomes_in(runs: pd.DataFrame) -> pd.DataFrame:
    """Keep the columns of some runs that are outcomes."""
    return runs.drop(columns=["replicate", *drawn_columns(runs)])


def currency_of(scenario: Scenario) -> str:
    """Name the currency of a scenario's prices."""
    return (scenario.report and scenario.report.currency) or "USD"


def headlines(runs: Iterable[pd.DataFrame], scenarios: Iterable[Scenario] = ()) -> dict[str, str]:
    """Choose the outcomes to lead with, and their labels. The first is the main one.

    Where students whom a vaccine protects are never ill, their infections are kept apart. With pools, a sample is not
    an assay. Adults' outcomes are left out where they are all 0, as some layouts have no staff or households.
    """
    runs, scenarios, chosen = list(runs), list(scenarios), dict(HEADLINES)
    if currencies := dict.fromkeys(map(currency_of, scenarios)):
        chosen["test_cost"] += f" ({' or '.join(currencies)})"
    vaccines = [scenario.vaccination for scenario in scenarios]
    can_fall_ill = any(vaccine.symptom_reduction < 1 and vaccine.infection_reduction < 1 for vaccine in vaccines)
    if not can_fall_ill and any(table["protected_students_infected"].any() for table in runs):
        chosen = _APART_FROM_THE_PROTECTED | {name: chosen[name] for name in chosen if "infected" not in name}
    if any(table["pools_tested"].any() for table in runs):
        chosen |= {"all_tests": "Samples in all", "all_assays": "Assays in all"}
    happen = (name for name in BEYOND_STUDENTS if any(table[name].any() for table in runs))
    return chosen | {name: BEYOND_STUDENTS[name] for name in happen}


def compare_runs(runs: Mapping[str, pd.DataFrame], recorded: Sequence[str] = ()) -> pd.DataFrame:
    """Tabulate, for each scenario, every outcome's mean and the headlines' paired differences from the first.

    `recorded` are the outcomes of a user's policies, which count as headlines. Some runs may have none.
    """
    first, rows, outcomes = next(iter(runs.values())), [], HEADLINES | headlines(runs.values())
    outcomes |= BEYOND_STUDENTS
    without_symptomatic = ["tests_used", *["assays_run"] * ("all_assays" in outcomes)]
    for name, scenario_runs in runs.items():
        means = outcomes_in(scenario_runs).mean().to_dict()
        row = {"scenario": name, "replicates": len(scenario_runs), **means}
        for outcome in [*outcomes, *without_symptomatic, *recorded]:
            values, baseline = (table.reindex(columns=[outcome])[outcome] for table in (scenario_runs, first))
            difference = (values - baseline).dropna()
            row[f"{outcome}_standard_error"] = standard_error(values.dropna())
            row[f"{outcome}_difference"] = difference.mean()
            row[f"{outcome}_difference_standard_error"] = standard_error(difference)
        rows.append(row)
    return pd.DataFrame(rows)


def paired_intervals(values: Floats, baselines: Floats, inputs: pd.DataFrame) -> pd.DataFrame:
    """Tabulate each column's mean and its change from that column of `baselines`, with their 95% intervals.

    All three have a row for each replicate. If any settings were drawn, the range that they allow is added.
    """
    changes = values - baselines
    rows = [(*_interval(column), *_interval(change)) for column, change in zip(values.T, changes.T, strict=True)]
    table = pd.DataFrame(rows, columns=["mean", "low", "high", "change", "change_low", "change_high"])
    if not inputs.empty:
        table[["inputs_low", "inputs_high"]] = input_ranges(inputs, values).T
        table[["change_inputs_low", "change_inputs_high"]] = input_ranges(inputs, changes).T
    return table


def over_the_inputs(runs: Mapping[str, pd.DataFrame], inputs: pd.DataFrame, outcome: str) -> pd.DataFrame:
    """Give the columns that drawn settings add to a comparison: ranges, and the chance of the least `outcome`."""
    columns = {}
    for name in (outcome, "days_missed_per_student"):
        values = np.column_stack([table[name] for table in runs.values()]).astype(float)
        for prefix, samples in ((name, values), (f"{name}_difference", values - values[:, :1])):
            columns[f"{prefix}_inputs_low"], columns[f"{prefix}_inputs_high"] = input_ranges(inputs, samples)
        if name == outcome:
            columns["chance_best"] = chances_of_being_best(inputs, values)
    return pd.DataFrame(columns)


def _interval(samples: Floats) -> Estimate:
    if not len(known := samples[~np.isnan(samples)]):
        return Estimate(np.nan, np.nan, np.nan)
    return mean_with_interval(known, least=0 if known.min() >= 0 else -np.inf)


def summarise_rehearsal(
    strategies: Sequence[str], schools: pd.DataFrame, outcomes: Mapping[str, Floats], seed: int
) -> pd.DataFrame:
    """Tabulate each strategy. A change is a share of the first strategy's figure, and every interval is at 95%.

    `outcomes` has `on_campus`, `infected`, `days_missed` and `tests_used`, each by term, strategy and school.
    """
    students, terms = schools["students"].to_numpy(), len(outcomes["on_campus"])
    weights = bootstrap_weights(terms, _RESAMPLES, np.random.default_rng(seed))
    # By resample, strategy and school; the first is the estimate itself.
    means = np.einsum("br,rks->bks", weights, outcomes["on_campus"])
    infections, worst = means.sum(axis=2), (means / students).max(axis=2)
    rows = []
    for index, name in enumerate(strategies):
        totals = {outcome: values[:, index].sum(axis=1) for outcome, values in outcomes.items()}
        shares = outcomes["on_campus"][:, index] / students
        row = {
            "strategy": name,
            **_columns("infections_on_campus", mean_with_interval(totals["on_campus"])),
            **_columns("infections_change", _change(infections, index)),
            "worst_school": schools["school"].iloc[shares.mean(axis=0).argmax()],
            **_columns("worst_school_share", from_bootstrap(worst[0, index], worst[1:, index], least=0)),
            **_columns("worst_school_change", _change(worst, index)),
            "worst_risk": RiskMeasure().of_samples(shares.T).max(),
            "infections_in_all": totals["infected"].mean(),
            **_columns("days_missed_per_student", mean_with_interval(totals["days_missed"] / students.sum())),
            "tests_used": totals["tests_used"].mean(),
        }
        rows.append(row)
    return pd.DataFrame(rows)


def _change(values: Floats, index: int) -> Estimate:
    changes = values[:, index] / np.where(values[:, 0] > 0, values[:, 0], np.nan) - 1
    return from_bootstrap(float(changes[0]), changes[1:], least=-1)


def _columns(name: str, estimate: Estimate) -> dict[str, float]:
    return {name: estimate.estimate, f"{name}_low": estimate.low, f"{name}_high": estimate.high}
