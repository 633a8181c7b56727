"""Simulating the chosen plan, the plain rules and the baseline again, on seeds that played no part in the choice."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis import Check, Estimate, SchoolRuns
from analysis.metrics import BEYOND_STUDENTS, decide_the_worst_risk, summarise_check
from des import Scenario
from des.replicates import Results, Workload, derived_seed
from optimization import Allocation
from optimization.curves import CurveReader, Floats, Package, packages_in
from scenarios.options import CurveOptions, PlanOptions
from scenarios.workflows.plan.adaptive_curves import MAX_PLAN_REPLICATES
from scenarios.workflows.plan.curve_error import Trial, curve_error
from scenarios.workflows.plan.design import distinct
from scenarios.workflows.plan.district import (
    EXPECTED,
    District,
    Variant,
    at_share,
    class_size_of,
    expected_curves,
    school_days_removed,
)
from scenarios.workflows.plan.estimates import SHARES, days_missed, spending
from scenarios.workflows.plan.paired_curves import MOST_EFFORT
from scenarios.workflows.plan.risk_curves import RiskCurves, risk_measure
from scenarios.workflows.running import run_with_progress

_SAMPLE_SIZE = 8
_SUFFIXES = ("", "_pro_rata", "_no_testing")
# In a large district the totals are steady after a few terms, and only a sample of schools is run in full.
_STUDENTS_PER_REPLICATE, _FEWEST_TERMS = 9_000, 2
_FIRST_LOOK, _FEWEST_TO_LOOK_AT = 0.25, 60
# A gain that is shown to be within this share of pro rata's figure is not worth more runs.
_NEGLIGIBLE = 0.01
_WEIGHTED = {
    "infections_on_campus": "weighted_infections",
    "infections_in_all": "weighted_infections",
    "worst_risk": "weighted_worst_risk",
}


class Order(NamedTuple):
    """What a strategy gives each school."""

    packages: list[Package]
    shares: Floats

    def scenarios(self, district: District) -> list[Scenario]:
        return list(map(at_share, district.under(self.packages), self.shares.tolist()))


class Checked(NamedTuple):
    """The check of a plan, and how far its curves were from the check's runs."""

    plan: Check
    others: dict[str, Check]  # By strategy: the check with that one in the plan's place.
    curve_error: dict[str, float]
    plan_minus: dict[str, dict[str, Estimate]]  # By plain rule and outcome.
    terms: int  # For how many every school was run at the first look.


def order_of(table: pd.DataFrame, strategy: str = "plan") -> Order:
    """Read a strategy from an allocation. The plan is taken as it would be carried out, in whole tests.

    So is money shared by enrolment, where no school can pass on its part of a test.
    """
    if strategy != "plan":
        shares, students = table[f"share_weekly_{strategy}"].to_numpy(), table["students"].to_numpy()
        if strategy == "by_enrolment":
            shares = np.floor((shares * students).round(6)) / students
        return Order(packages_in(table, f"_{strategy}"), shares)
    return Order(packages_in(table), np.minimum((7 / table["days_between_tests"]).fillna(0).round(12), 1).to_numpy())


def judged_on(district: District, options: PlanOptions) -> str:
    """Name the outcome of the check that the verdict rests on."""
    if options.outcome == "days-missed":
        return "days_missed_per_student"
    # Where schools differ only in size, a lower worst risk says only that a small school's share varies less.
    if options.objective == "minimax" and not district.differ_only_in_size:
        return "worst_risk"
    return "infections_in_all" if district.interventions else "infections_on_campus"


def with_weights(outcome: str, changes: Mapping[str, Estimate]) -> str:
    """Name the form of an outcome that counts the schools' weights, if they have any."""
    return _WEIGHTED[outcome] if _WEIGHTED.get(outcome) in changes else outcome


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
    table, measure, outcome = solved.table, risk_measure(options), judged_on(district, options)
    asked = _terms_for_purchases(curves, table, options) if district.interventions else options.replicates
    small = list(map(is_small, district.typical))
    orders = {name: order_of(table, name) for name in ("plan", "pro_rata")}
    strategies = {name: order.scenarios(district) for name, order in orders.items()} | {"no_testing": district.typical}
    is_large = curves.grid is None and len(table) > 2 * _SAMPLE_SIZE
    in_full = set(sample_of_schools(table, small) if is_large else range(len(table)))
    if beside is not None:
        strategies["total"] = order_of(beside).scenarios(district)
        in_full |= {_highest(beside["risk"]), _highest(beside["risk"] * ~np.array(small))}
    if district.interventions:
        strategies["by_enrolment"] = order_of(table, "by_enrolment").scenarios(district)
    by_totals = outcome != "worst_risk"
    first_look = asked if curves.grid else max(round(_FIRST_LOOK * asked), min(asked, _FEWEST_TO_LOOK_AT))

    def terms_for_totals(replicates: int) -> int:
        return min(
            replicates, max(round(_STUDENTS_PER_REPLICATE * replicates / table["students"].sum()), _FEWEST_TERMS)
        )

    def check_of(first: str, second: str = "pro_rata") -> Check:
        places = [list(strategies).index(name) for name in (first, second, "no_testing")]
        compared = [_only(school, places) for school in schools]
        return summarise_check(compared, measure, options.seed, min(counts[index] for index in in_full))

    done: list[list[Results]] = []
    counts, contenders = [0] * len(table), sorted(in_full)
    for replicates in dict.fromkeys((first_look, min(2 * first_look, asked), asked)):
        # Only the runs that the verdict rests on are added to.
        few = terms_for_totals(replicates if by_totals else first_look)
        many = max(first_look if by_totals and is_large else replicates, few)
        counts = [max(count, many if index in contenders else few) for index, count in enumerate(counts)]
        task = "Adding to the check, which is close" if done else "Checking on fresh seeds"
        schools = simulate_afresh(table, district.typical, list(strategies.values()), counts, task, options, done)
        if _is_settled(check := check_of("plan"), outcome):
            break
        if is_large and not by_totals:
            compared = [_only(schools[index], [0, 1]) for index in contenders]
            contenders = list(compress(contenders, decide_the_worst_risk(compared, measure, options.seed)))
    error = curve_error(_trials(district, curves, table, list(orders.values()), schools, sorted(in_full)), measure)
    others = {name: check_of(name) for name in strategies if name not in ("plan", "no_testing")}
    rules = {name: check_of("plan", name) for name in strategies.keys() & {"by_enrolment"}} | {"pro_rata": check}
    plan_minus = {name: found.changes["pro_rata"] for name, found in rules.items()}
    return Checked(check, others, error, plan_minus, terms_for_totals(first_look))


def _terms_for_purchases(curves: RiskCurves, table: pd.DataFrame, options: PlanOptions) -> int:
    """The runs grow with the coefficient of variation, as those of the curves do."""
    mean, variance = (values[0, : len(table), 0] for values in curves.moments)
    if not mean.any():
        return options.replicates
    effort = np.clip(table["students"] @ np.sqrt(variance) / (table["students"] @ mean), 1, MOST_EFFORT)
    return min(round(options.replicates * effort), MAX_PLAN_REPLICATES)


def _is_settled(check: Check, outcome: str) -> bool:
    """A gain must be about three standard errors, so that looking early hardly adds to the chance of a false one."""
    changes = check.changes["pro_rata"]
    name = with_weights(outcome, changes)
    estimate, low, high = changes[name]
    reach, size = (high - low) / 2, check.outcomes["pro_rata"][name].estimate
    return estimate < -1.5 * reach or low > 0 or (low >= -_NEGLIGIBLE * size and high >= 0)


def seed_for_check(seed: int, school: str) -> int:
    """Give a school the seed on which it is checked."""
    return derived_seed(seed, "check", school)


def simulate_afresh(
    table: pd.DataFrame,
    baselines: Sequence[Scenario],
    strategies: Sequence[Sequence[Scenario]],
    counts: Sequence[int],
    task: str,
    options: CurveOptions,
    done: list[list[Results]] | None = None,
) -> list[SchoolRuns]:
    """Run each school on a seed of its own, as their outbreaks are independent. `done` is brought up to date."""
    done = [] if done is None else done
    seeds = [seed_for_check(options.seed, name) for name in table["school"]]
    # Strategies often give a school the same, which is then run once.
    by_school = list(zip(*strategies, strict=True))
    different, owners = zip(*map(distinct, by_school), strict=True)
    workloads = list(map(Workload, different, seeds, counts, done or [[]] * len(table)))
    done[:] = run_with_progress(workloads, task, options)
    weights = table.get("weight", [1] * len(table))
    schools = zip(table["school"], baselines, by_school, weights, done, owners, strict=True)
    return [
        _school_runs(name, baseline, scenarios, weight, [results[place] for place in places])
        for name, baseline, scenarios, weight, results, places in schools
    ]


def _school_runs(
    name: str, baseline: Scenario, scenarios: Sequence[Scenario], weight: float, results: Sequence[Results]
) -> SchoolRuns:
    on_campus, infected, tests = (
        np.array([arm.column(column) for arm in results])
        for column in ("students_infected_on_campus", "students_infected", "tests_used")
    )
    students, arms = scenarios[0].school.students, list(zip(scenarios, results, strict=True))
    days = students * np.concatenate([days_missed(it, [runs]) + school_days_removed(baseline, it) for it, runs in arms])
    spend = np.array([spending(scenario, runs) for scenario, runs in arms])
    adults = {column: np.array([arm.column(column) for arm in results]) for column in BEYOND_STUDENTS}
    return SchoolRuns(name, students, on_campus, infected, days, tests, weight, is_small(scenarios[0]), spend, adults)


def _only(school: SchoolRuns, strategies: list[int]) -> SchoolRuns:
    arrays = ("on_campus", "infected", "days_missed", "tests_used", "spend")
    adults = {name: values[strategies] for name, values in school.adults.items()}
    return replace(school, adults=adults, **{name: getattr(school, name)[strategies] for name in arrays})


def _trials(
    district: District,
    curves: RiskCurves,
    table: pd.DataFrame,
    orders: list[Order],
    schools: list[SchoolRuns],
    sample: list[int],
) -> list[Trial]:
    """Set the curves against the check's runs of the plan, pro rata and nothing bought."""
    reader = CurveReader(expected_curves(pd.concat([curves.table, curves.baseline]).drop_duplicates()))
    means, variants, trials = curves.moments.mean, list(district.scenarios), []
    # An emulator that has passed its held-out runs is given no allowance for its own noise.
    allows_for_noise = curves.about["method"] != "emulator" or "packages" in curves.about
    for index in sample:
        packages, runs = [order.packages[index] for order in orders], schools[index]
        shares, unbought = [*(order.shares[index] for order in orders), 0], district.nothing_bought(packages[0])
        risk, mean = (reader.at([runs.name] * 3, [*packages, unbought], shares, name) for name in ("risk", "mean"))
        noise = []
        for package, share in zip([*packages, packages[0].with_names(())], shares, strict=True):
            draws = means[:, variants.index(Variant(package, EXPECTED)) * len(table) + index]
            noise.append(np.interp(share, SHARES, draws[1:].std(axis=0) / np.maximum(draws[0], 1e-12)))
        trials.append(
            Trial(risk, mean, runs.on_campus[:3] / runs.students, np.array(noise) if allows_for_noise else None)
        )
    return trials
