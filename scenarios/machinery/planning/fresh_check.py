"""Simulating the chosen plan, pro rata and no testing again, on seeds that played no part in the choice."""

from collections.abc import Sequence
from contextlib import closing

import numpy as np
import pandas as pd

from analysis import Check, SchoolRuns
from analysis.metrics import STRATEGIES, summarise_check
from des import Scenario
from des.replicates import Results, Workload, derived_seed
from optimization.curves import Floats
from scenarios.machinery.planning.district import EXPECTED, District, Variant, at_share
from scenarios.machinery.planning.levels import days_missed
from scenarios.machinery.planning.risk_curves import Recipe, RiskCurves, expected_curves
from scenarios.machinery.run_options import run_with_progress

_SAMPLE_SIZE = 8
_SUFFIXES = ("", "_pro_rata", "_no_testing")
# In a large district the totals are steady after a few terms, and only a sample of schools is run in full.
_STUDENTS_PER_REPLICATE = 16_000


def ordered_shares(table: pd.DataFrame) -> Floats:
    """By strategy and school. The plan is checked as it would be carried out, in whole tests."""
    plan = np.minimum((7 / table["days_between_tests"]).fillna(0).round(12), 1)
    return np.array([plan, table["share_weekly_pro_rata"], np.zeros(len(table))])


def sample_of_schools(table: pd.DataFrame) -> list[int]:
    """An even spread of sizes, and those predicted to be at either end under any strategy."""
    by_size = table["students"].to_numpy().argsort(kind="stable")
    sample = set(by_size[((np.arange(_SAMPLE_SIZE) + 0.5) / _SAMPLE_SIZE * len(table)).astype(int)].tolist())
    for suffix in _SUFFIXES:
        risk, mean = table[f"risk{suffix}"].to_numpy(), table[f"mean{suffix}"].to_numpy()
        # A levelled plan ties many schools, and the solver's last digits must not choose among them.
        sample |= {
            int(np.isclose(risk, risk.max(), rtol=1e-6, atol=0).argmax()),
            int(mean.argmax()),
            int(mean.argmin()),
        }
    return sorted(sample)


def check_plan(
    district: District, curves: RiskCurves, table: pd.DataFrame, recipe: Recipe
) -> tuple[Check, dict[str, dict[str, float]]]:
    """The check, and for emulated curves their error against it."""
    if curves.samples:
        return _simulate_again(district, table, range(len(table)), recipe), {}
    sample = sample_of_schools(table)
    check = _simulate_again(district, table, sample, recipe)
    return check, {"error_on_fresh_seeds": curve_error(expected_curves(curves.table), table, check, sample)}


def _simulate_again(district: District, table: pd.DataFrame, in_full: Sequence[int], recipe: Recipe) -> Check:
    """Each school has its own seed, as outbreaks in different schools are independent."""
    replicates, seed = recipe.replicates, recipe.seed
    few = min(
        replicates, max(round(_STUDENTS_PER_REPLICATE * replicates / table["students"].sum()), -(-replicates // 15), 2)
    )
    programmes = [
        table.get(name, pd.Series("", table.index)).tolist()
        for name in ("programme", "programme_pro_rata", "programme")
    ]
    shares, full = ordered_shares(table).tolist(), set(in_full)
    workloads = [
        Workload(
            [
                at_share(district.scenarios[Variant(programmes[k][index], EXPECTED)][index], shares[k][index])
                for k in range(len(STRATEGIES))
            ],
            derived_seed(seed, "check", name),
            replicates if index in full else few,
        )
        for index, name in enumerate(table["school"])
    ]
    with closing(run_with_progress(workloads, "Checking on fresh seeds", recipe.options)) as finished:
        schools = [
            _school_runs(name, workload.scenarios[0], results)
            for name, workload, results in zip(table["school"], workloads, finished, strict=True)
        ]
    return summarise_check(schools, recipe.measure, seed)


def _school_runs(name: str, scenario: Scenario, results: Sequence[Results]) -> SchoolRuns:
    on_campus, infected, tests = (
        np.array([own.column(column) for own in results])
        for column in ("students_infected_on_campus", "students_infected", "tests_used")
    )
    students = scenario.school.students
    return SchoolRuns(name, students, on_campus, infected, students * days_missed(scenario, results), tests)


def curve_error(curves: pd.DataFrame, table: pd.DataFrame, check: Check, sample: Sequence[int]) -> dict[str, float]:
    """How far the curves are from the fresh runs of the sample, as root mean squares of relative error."""
    direct, shares = check.by_school.set_index(["school", "strategy"]), ordered_shares(table)
    errors: dict[str, list[float]] = {"risk": [], "mean": [], "noise_in_mean": []}
    for index in sample:
        school = table.iloc[index]
        for strategy, share, programme in zip(
            STRATEGIES, shares[:, index], ("programme", "programme_pro_rata", "programme"), strict=True
        ):
            own = curves[
                (curves["school"] == school["school"]) & (curves.get("programme", "") == school.get(programme, ""))
            ]
            fresh = direct.loc[school["school"], strategy].to_dict()
            if fresh["mean"] > 0:
                errors["noise_in_mean"].append(fresh["mean_standard_error"] / fresh["mean"])
                for name in ("risk", "mean"):
                    errors[name].append(np.interp(share, own["share_weekly"], own[name]) / fresh[name] - 1)
    return {"schools": len(sample)} | {
        name: float(np.sqrt(np.mean(np.square(own or [0])))) for name, own in errors.items()
    }
