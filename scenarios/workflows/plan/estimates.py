"""What each school's runs say at each level of testing, and the tables of curves that follow from it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial

from des import Scenario
from des.description import school_days
from des.replicates import Results
from optimization.curves import COST, DAYS_MISSED, PER_SCHOOL, TESTING_LEVELS, Fit, Floats, RiskMeasure, curves_through
from scenarios.workflows.plan.district import District

SHARES = np.array(TESTING_LEVELS)


class Estimates(NamedTuple):
    """A school's estimates by level of testing. The first two describe the share of students infected on campus."""

    mean: Floats
    variance: Floats
    days_missed: Floats
    days_missed_variance: Floats
    cost_per_test: Floats
    runs: int  # At each level; 0 for a prediction.


def shares_infected(levels: Sequence[Results]) -> Floats:
    """Give the share of students infected on campus, by level and replicate."""
    return np.array([level.column("students_infected_on_campus") / level.column("students") for level in levels])


def days_missed(scenario: Scenario, levels: Sequence[Results]) -> Floats:
    """Give the days missed for each student, by level and replicate."""
    shares = [
        level.column("share_days_missed_infected") + level.column("share_days_missed_uninfected") for level in levels
    ]
    return school_days(scenario) * np.array(shares)


def moments(samples: Floats) -> tuple[Floats, Floats]:
    """Give each row's mean and sample variance."""
    return samples.mean(axis=1), samples.var(axis=1, ddof=min(1, samples.shape[1] - 1))


def estimates_from(scenario: Scenario, levels: Sequence[Results]) -> Estimates:
    """Sum up one school's runs at each level."""
    infected, days = shares_infected(levels), days_missed(scenario, levels)
    return Estimates(*moments(infected), *moments(days), _cost_per_test(scenario, levels), infected.shape[1])


def curves_from(estimates: Estimates, students: int, measure: RiskMeasure, fit: Fit) -> dict[str, Floats]:
    """Fit one school's curves of risk, mean, days missed and cost."""
    curves = curves_through(SHARES, measure.of_moments(estimates.mean, estimates.variance), estimates.mean, fit)
    # Days missed can rise and fall with testing, so they are only smoothed.
    curves[DAYS_MISSED] = np.maximum(Polynomial.fit(SHARES, estimates.days_missed, 4)(SHARES), 0)
    curves[COST] = np.maximum.accumulate(SHARES * students * estimates.cost_per_test)
    return curves


def _cost_per_test(scenario: Scenario, levels: Sequence[Results]) -> Floats:
    """What each screening sample adds, with its share of pools, retests and confirmations. Level 0 has no screening."""
    tests = scenario.tests
    others = {
        "symptomatic_tests": scenario.symptomatic_testing,
        "serial_tests": scenario.serial_testing,
        "release_tests": scenario.test_to_release,
    }
    prices = {name: tests[part.test].price for name, part in others.items() if part and part.is_on}
    spent_on_others = [sum(level.column(name).mean() * price for name, price in prices.items()) for level in levels]
    costs = np.array([level.column("test_cost").mean() for level in levels]) - spent_on_others
    samples = np.array([level.column("screening_tests").mean() for level in levels])
    added_cost, added = np.maximum(costs - costs[0], 0), samples - samples[0]
    average = added_cost.sum() / added.sum() if added.sum() > 0 else tests[scenario.screening.test].price
    per_test = np.full(len(levels), average)
    if scenario.screening.pool_size > 1:
        # A part-filled pool costs as much as a full one, so a few tests cost more each than many.
        np.divide(added_cost, added, out=per_test, where=added > 0)
        per_test[0] = per_test[1]
    return per_test.round(6)


def labels(district: District, repeats: int) -> pd.DataFrame:
    """Give the columns that say whose curve a row belongs to: variant by variant, then school by school."""
    schools = district.schools[[name for name in ("school", *PER_SCHOOL) if name in district.schools]]
    variants = list(district.scenarios)
    named = [
        schools.assign(
            **({"programme": variant.programme} if variant.programme else {}),
            **({"scenario": variant.what_if} if any(other.what_if != variant.what_if for other in variants) else {}),
        )
        for variant in variants
    ]
    joined = pd.concat(named, ignore_index=True)
    return joined.loc[joined.index.repeat(repeats)].reset_index(drop=True)


def curves_table(district: District, estimates: list[Estimates], measure: RiskMeasure, fit: Fit) -> pd.DataFrame:
    """Make the rows of `curves.csv`."""
    owners = labels(district, len(SHARES))
    students = owners["students"][:: len(SHARES)]
    columns = [curves_from(school, size, measure, fit) for school, size in zip(estimates, students, strict=True)]
    values = pd.DataFrame({name: np.concatenate([curves[name] for curves in columns]) for name in columns[0]})
    return pd.concat([owners[["school", "students"]], values, owners.drop(columns=["school", "students"])], axis=1)


def samples_table(district: District, samples: list[Floats]) -> pd.DataFrame:
    """Make a row for each school, level and replicate."""
    replicates = samples[0].shape[1]
    return labels(district, samples[0].size).assign(
        share_weekly=np.tile(np.repeat(SHARES, replicates), len(samples)),
        replicate=np.tile(np.arange(replicates), len(SHARES) * len(samples)),
        share_infected=np.concatenate([runs.ravel() for runs in samples]),
    )
