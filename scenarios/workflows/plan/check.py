"""Simulating the chosen plan, pro rata and no testing again, on seeds that played no part in the choice."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis import Check, SchoolRuns
from analysis.metrics import decide_the_worst_risk, summarise_check
from des import Scenario
from des.replicates import Results, Workload, derived_seed
from optimization import Allocation
from optimization.curves import Floats
from scenarios.options import CurveOptions, PlanOptions
from scenarios.workflows.plan.curve_error import Trial, curve_error
from scenarios.workflows.plan.district import EXPECTED, District, Variant, at_share, class_size_of
from scenarios.workflows.plan.estimates import SHARES, days_missed
from scenarios.workflows.plan.risk_curves import RiskCurves, expected_curves, risk_measure
from scenarios.workflows.running import run_with_progress

_SAMPLE_SIZE = 8
_SUFFIXES = ("", "_pro_rata", "_no_testing")
_PROGRAMME_COLUMNS = ("programme", "programme_pro_rata", "programme")
# In a large district the totals are steady after a few terms, and only a sample of schools is run in full.
_STUDENTS_PER_REPLICATE, _FEWEST_TERMS = 9_000, 2
_FIRST_LOOK, _FEWEST_TO_LOOK_AT = 0.25, 60
# A gain that is shown to be within this share of pro rata's figure is not worth more runs.
_NEGLIGIBLE = 0.01
_WEIGHTED = {"infections_on_campus": "weighted_infections", "worst_risk": "weighted_worst_risk"}


class Checked(NamedTuple):
    """The check of a plan, and how far its curves were from the check's runs."""

    plan: Check
    fewest_infections: Check | None  # Of the plan that is shown beside it.
    curve_error: dict[str, float]


def ordered_shares(table: pd.DataFrame) -> Floats:
    """Give the shares by strategy and school. The plan is checked as it would be carried out, in whole tests."""
    plan = np.minimum((7 / table["days_between_tests"]).fillna(0).round(12), 1)
    return np.array([plan, table["share_weekly_pro_rata"], np.zeros(len(table))])


def strategies_of(district: District, table: pd.DataFrame) -> list[list[Scenario]]:
    """Give the scenarios of the plan, pro rata and no testing, by strategy and school."""
    return [
        list(map(at_share, district.under(table.get(column)), shares))
        for column, shares in zip(_PROGRAMME_COLUMNS, ordered_shares(table).tolist(), strict=True)
    ]


def is_small(scenario: Scenario) -> bool:
    """Tell whether a school has under two classes."""
    return scenario.school.students < 2 * class_size_of(scenario)


def sample_of_schools(table: pd.DataFrame, small: Sequence[bool] | None = None) -> list[int]:
    """Choose an even spread of sizes, those at either end under any strategy, and those the plan changes most."""
    by_size = table["students"].to_numpy().argsort(kind="stable")
    sample = set(by_size[((np.arange(_SAMPLE_SIZE) + 0.5) / _SAMPLE_SIZE * len(table)).astype(int)].tolist())
    counted = [1, table.get("weight", 1), 1 if small is None or all(small) else ~np.array(small)]
    for suffix in _SUFFIXES:
        mean = table[f"mean{suffix}"].to_numpy()
        sample |= {_highest(table[f"risk{suffix}"] * factor) for factor in counted}
        sample |= {int(mean.argmax()), int(mean.argmin())}
    return sorted(sample.union(most_changed(table)))


def most_changed(table: pd.DataFrame) -> tuple[int, int]:
    """Find the schools whose risks the plan lowers most and raises most against pro rata, by the curves."""
    change = table["risk"] - table["risk_pro_rata"]
    return _highest(-change), _highest(change)


def _highest(values: "pd.Series[float]") -> int:
    """Find the first of the highest. Minimax ties many schools, and a solver's last digits must not choose."""
    return int(np.isclose(values, values.max(), rtol=1e-6, atol=1e-9).argmax())


def check_plan(
    district: District, curves: RiskCurves, solved: Allocation, beside: pd.DataFrame | None, options: PlanOptions
) -> Checked:
    """Simulate the plan and any allocation `beside` it on fresh seeds, adding runs while the result is in doubt."""
    table, asked, measure = solved.table, options.replicates, risk_measure(options)
    strategies, small = strategies_of(district, table), list(map(is_small, district.typical))
    is_large = curves.grid is None and len(table) > 2 * _SAMPLE_SIZE
    in_full = set(sample_of_schools(table, small) if is_large else range(len(table)))
    if beside is not None:
        strategies.append(strategies_of(district, beside)[0])
        in_full |= {_highest(beside["risk"]), _highest(beside["risk"] * ~np.array(small))}
    by_totals = options.objective == "total" or district.differ_only_in_size
    first_look = asked if curves.grid else max(round(_FIRST_LOOK * asked), min(asked, _FEWEST_TO_LOOK_AT))

    def terms_for_totals(replicates: int) -> int:
        return min(
            replicates, max(round(_STUDENTS_PER_REPLICATE * replicates / table["students"].sum()), _FEWEST_TERMS)
        )

    def check_of(first: int) -> Check:
        compared = [_only(school, [first, 1, 2]) for school in schools]
        return summarise_check(compared, measure, options.seed, min(counts[index] for index in in_full))

    done: list[list[Results]] = []
    counts, contenders = [0] * len(table), sorted(in_full)
    for replicates in dict.fromkeys((first_look, min(2 * first_look, asked), asked)):
        # Only the runs that the verdict rests on are added to.
        few = terms_for_totals(replicates if by_totals else first_look)
        many = max(first_look if by_totals and is_large else replicates, few)
        counts = [max(count, many if index in contenders else few) for index, count in enumerate(counts)]
        task = "Adding to the check, which is close" if done else "Checking on fresh seeds"
        schools = simulate_afresh(table, strategies, counts, task, options, done)
        if _is_settled(check := check_of(0), "infections_on_campus" if by_totals else "worst_risk"):
            break
        if is_large and not by_totals:
            compared = [_only(schools[index], [0, 1]) for index in contenders]
            contenders = list(compress(contenders, decide_the_worst_risk(compared, measure, options.seed)))
    trials = _trials(expected_curves(curves.table), table, schools, sorted(in_full))
    if curves.about["method"] != "emulator":
        standard_errors = _standard_errors(district, curves, table)
        trials = [
            trial._replace(standard_error=standard_errors[index])
            for trial, index in zip(trials, sorted(in_full), strict=True)
        ]
    error = curve_error(trials, measure)
    return Checked(check, None if beside is None else check_of(3), error)


def _is_settled(check: Check, outcome: str) -> bool:
    """A gain must be about three standard errors, so that looking early hardly adds to the chance of a false one."""
    changes = check.changes["pro_rata"]
    name = next(key for key in (_WEIGHTED[outcome], outcome) if key in changes)
    estimate, low, high = changes[name]
    reach, size = (high - low) / 2, check.outcomes["pro_rata"][name].estimate
    return estimate < -1.5 * reach or low > 0 or (low >= -_NEGLIGIBLE * size and high >= 0)


def simulate_afresh(
    table: pd.DataFrame,
    strategies: Sequence[Sequence[Scenario]],
    counts: Sequence[int],
    task: str,
    options: CurveOptions,
    done: list[list[Results]] | None = None,
) -> list[SchoolRuns]:
    """Run each school on a seed of its own, as their outbreaks are independent. `done` is brought up to date."""
    done = [] if done is None else done
    seeds = [derived_seed(options.seed, "check", name) for name in table["school"]]
    workloads = list(map(Workload, zip(*strategies, strict=True), seeds, counts, done or [[]] * len(table)))
    done[:] = run_with_progress(workloads, task, options)
    weights = table.get("weight", [1] * len(table))
    return [
        _school_runs(name, workload.scenarios[0], weight, results)
        for name, workload, weight, results in zip(table["school"], workloads, weights, done, strict=True)
    ]


def _school_runs(name: str, scenario: Scenario, weight: float, results: Sequence[Results]) -> SchoolRuns:
    on_campus, infected, tests = (
        np.array([arm.column(column) for arm in results])
        for column in ("students_infected_on_campus", "students_infected", "tests_used")
    )
    students = scenario.school.students
    days = students * days_missed(scenario, results)
    return SchoolRuns(name, students, on_campus, infected, days, tests, weight, is_small(scenario))


def _only(school: SchoolRuns, strategies: list[int]) -> SchoolRuns:
    arrays = ("on_campus", "infected", "days_missed", "tests_used")
    return replace(school, **{name: getattr(school, name)[strategies] for name in arrays})


def _standard_errors(district: District, curves: RiskCurves, table: pd.DataFrame) -> Floats:
    """The relative noise of the curves where the check meets them, by school and strategy."""
    means, variants = curves.moments.mean, list(district.scenarios)
    noise = (means[1:].std(axis=0) / np.maximum(means[0], 1e-12)).reshape(len(variants), len(table), -1)
    found = np.zeros((len(table), len(_PROGRAMME_COLUMNS)))
    for strategy, (column, shares) in enumerate(zip(_PROGRAMME_COLUMNS, ordered_shares(table), strict=True)):
        for school, programme in enumerate(table.get(column, [""] * len(table))):
            by_share = noise[variants.index(Variant(programme, EXPECTED)), school]
            found[school, strategy] = np.interp(shares[school], SHARES, by_share)
    return found


def _trials(curves: pd.DataFrame, table: pd.DataFrame, schools: list[SchoolRuns], sample: list[int]) -> list[Trial]:
    rows_of = curves.assign(programme=curves.get("programme", "")).groupby(["school", "programme"]).indices
    knots, shares, trials = curves[["share_weekly", "risk", "mean"]].to_numpy(), ordered_shares(table), []
    for index in sample:
        school, runs = table.iloc[index], schools[index]
        lines = [knots[rows_of[runs.name, school.get(column, "")]] for column in _PROGRAMME_COLUMNS]
        points = list(zip(shares[:, index], lines, strict=True))
        risk, mean = np.array([[np.interp(share, line[:, 0], line[:, at]) for share, line in points] for at in (1, 2)])
        trials.append(Trial(risk, mean, runs.on_campus[:3] / runs.students))
    return trials
