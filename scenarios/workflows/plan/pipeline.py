"""From a district to its curves, an allocation, a check on fresh seeds and a verdict."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from analysis import Check, Estimate
from analysis.findings import Advice, Caveat, FewReplicates, GammaMisfit, Notice, TooFewStudentsIn, Verdict
from des.vocabulary import DRIVER, STAFF, TEACHER
from optimization import Allocation, Limits, Method, Problem
from optimization.curves import REQUIRE, TERM_COST, CurveReader, Misfit, packages_in
from optimization.errors import OutOfTimeError, RoundingWarning
from optimization.solve.time_limit import one_time_limit
from scenarios.messages import InputError
from scenarios.options import PlanOptions, ProblemOptions, fields_of
from scenarios.workflows.plan.check import Checked, check_plan, order_of
from scenarios.workflows.plan.district import District, expected_curves
from scenarios.workflows.plan.grid_curves import Grid
from scenarios.workflows.plan.intervals import AllocationTarget
from scenarios.workflows.plan.orders import buyers_in, orders_table
from scenarios.workflows.plan.over_draws import totals_over_draws
from scenarios.workflows.plan.responses import compare_responses, is_costly
from scenarios.workflows.plan.risk_curves import (
    RiskCurves,
    risk_measure,
    simulate_curves,
    with_intervals,
)
from scenarios.workflows.plan.schedule import Rounds, rounds_of
from scenarios.workflows.plan.value import Appraisal, appraise, spent_in_runs, value_of
from scenarios.workflows.plan.verdict import judge, ties_schools_together

# A plan that is only shown for comparison need not be proven best.
_GAP_OF_A_COMPARISON = 0.002
_FEW_REPLICATES = 100


@dataclass(frozen=True)
class PlanResult:
    """All that planning found. `allocation` is the solved table with its intervals."""

    district: District
    options: PlanOptions
    curves: pd.DataFrame
    about_curves: dict[str, Any]
    grid: Grid | None
    problem: Problem
    solved: Allocation
    allocation: pd.DataFrame
    checked: Checked
    responses: pd.DataFrame | None
    appraisal: Appraisal | None

    @cached_property
    def verdict(self) -> Verdict:
        """Whether the check bears the plan out."""
        return judge(self.solved, self.checked, self.about_curves, self.district, self.options)

    @cached_property
    def gamma_misfits(self) -> dict[str, Misfit]:
        """The schools whose outbreak sizes in the check are far from a gamma distribution."""
        shares = {school.name: school.on_campus / school.students for school in self.checked.plan.schools}
        return {school: found for school, runs in shares.items() if (found := risk_measure(self.options).misfit(runs))}

    @cached_property
    def rounds(self) -> Rounds:
        """The allocation's tests by date, and by class and week."""
        return self.rounds_for(self.allocation)

    @cached_property
    def reader(self) -> CurveReader:
        return CurveReader(self.curves)

    @cached_property
    def advice(self) -> Advice:
        """The orders that are recommended, with their quote and their gains against buying nothing."""
        strategies, solved = ("plan", *sorted(self.checked.plan_minus, reverse=True)), self.solved
        orders = {name: orders_table(self.allocation, name, self.reader) for name in strategies}
        values = {name: value_of(self.check_of(name).schools, 0, orders[name][TERM_COST].sum()) for name in strategies}
        recommended, alone = self.verdict.recommended, self.appraisal.alone if self.appraisal else {}
        unspent = max(solved.budget - values[recommended].cost, 0) * (solved.budget_unit == "money for the term")
        limits, demands = self.options.limits or Limits(), self.district.schools.filter(["floor", REQUIRE])
        return Advice(
            verdict=self.verdict,
            orders=orders[recommended],
            values=values,
            alone=alone,
            unspent=unspent,
            keeps_more_limits=bool(solved.pro_rata_breaks or (alone and ties_schools_together(limits))),
            has_demands=bool(limits.floor or limits.max_risk or demands.notna().any(axis=None)),
            what_ifs=list(self.options.what_ifs or ()),
            single_package=orders["pro_rata"],
            buyers=buyers_in(orders[recommended], self.district),
            over_draws=totals_over_draws(self.district.base, self.check_of(recommended).schools, self.options.seed),
        )

    @cached_property
    def spent_in_check(self) -> Estimate:
        """What the recommended orders cost in the check's runs."""
        strategy = self.verdict.recommended
        return spent_in_runs(self.district, order_of(self.solved.table, strategy), self.check_of(strategy).schools, 0)

    @cached_property
    def risks(self) -> pd.DataFrame:
        """One risk for each school and strategy: the check's where it ran the school in full, and else the curves'."""
        table, check = self.solved.table, self.checked.plan
        expected, risks = CurveReader(expected_curves(self.curves)), table[["school", "students"]].copy()
        runs = np.array([school.replicates for school in check.schools])
        in_full = runs >= np.sort(runs)[-check.schools_judged_in_full]
        for strategy, suffix in (("plan", ""), ("pro_rata", "_pro_rata")):
            checked, order = check.by_school.query("strategy == @strategy"), order_of(table, strategy)
            for name, column in (("risk", "risk"), ("days_missed", "days_missed_per_student")):
                risks[name + suffix] = np.where(in_full, checked[column], expected.at(table["school"], *order, name))
        return risks

    def check_of(self, strategy: str) -> Check:
        """Give the check with this strategy in the plan's place."""
        return self.checked.plan if strategy == "plan" else self.checked.others[strategy]

    def rounds_for(self, table: pd.DataFrame) -> Rounds:
        return rounds_of(table["school"], table["tests_per_week"], self.district.under(packages_in(table)))

    def cautions(self) -> Iterator[Notice]:
        """Find what the plan's reader should beware of."""
        yield from self.district.cautions
        if self.options.replicates < _FEW_REPLICATES:
            yield FewReplicates(self.options.replicates)
        screening = self.district.only(screening=True).every_scenario()
        if any(scenario.screening.test == "perfect" for scenario in screening):
            yield Caveat.PERFECT_TEST
        if _infects_protected_students(self.district):
            yield Caveat.PROTECTED_ARE_COUNTED
        if misfits := self.gamma_misfits:
            yield GammaMisfit(list(misfits), *next(iter(misfits.values())))
        rota, given = self.rounds.rota, self.allocation.set_index("school")["tests_per_week"]
        fullest = rota.filter(like="week_").groupby(rota["school"]).sum().max(axis=1).fillna(0).astype(int)
        if short := {school: (fullest[school], tests) for school, tests in given.items() if fullest[school] < tests}:
            yield TooFewStudentsIn(short)


def make_problem(options: PlanOptions, curves: pd.DataFrame, **changes: Any) -> Problem:
    """Make the allocation problem that the options describe, but for any `changes` to them."""
    return Problem(curves, options.budget, **fields_of(options, ProblemOptions) | changes)


def plan_district(district: District, options: PlanOptions) -> PlanResult:
    """Simulate each school's risk curve, allocate the budget on them, and check the allocation by simulation."""
    measure, is_minimax = risk_measure(options), options.objective == "minimax"
    for_the_worst = options.over_scenarios == "worst" and not options.regret
    target = AllocationTarget(
        district, options.budget, options.objective, options.limits or Limits(), measure, for_the_worst, options.outcome
    )
    if options.precision and target.compares_packages:
        raise InputError("The precision is of tests alone, and this plan chooses among packages. Raise the replicates.")
    if options.responses and not district.programmes:
        raise InputError("This scenario has no screening, so there is no positive result to respond to.")
    curves = simulate_curves(target, options)
    with one_time_limit(options.method):
        problem = make_problem(options, curves.table)
        solved = _with_baseline(problem.solve(), curves)
        only_by_size = is_minimax and district.differ_only_in_size and options.outcome == "infections"
        beside = _fewest_infections(options, curves.table) if only_by_size else None
        checked = check_plan(district, curves, solved, beside, options)
        appraisal = appraise(district, problem, solved, checked, options) if district.interventions else None
    tries_responses = not appraisal and is_costly(checked.plan) if options.responses is None else options.responses
    responses = compare_responses(district, solved.table, checked.plan, options) if tries_responses else None
    allocation = with_intervals(solved.table, target, curves, options, partial(make_problem, options))
    allocation = allocation.assign(**district.schools.filter(["id"]))
    fitted = curves.table, curves.about, curves.grid
    return PlanResult(district, options, *fitted, problem, solved, allocation, checked, responses, appraisal)


def _with_baseline(solved: Allocation, curves: RiskCurves) -> Allocation:
    """Where a programme brings more than tests, its curve at share 0 is not the school with nothing bought."""
    if curves.baseline is None:
        return solved
    worst = curves.baseline.groupby("school")[["risk", "mean"]].max().loc[solved.table["school"]]
    return replace(
        solved, table=solved.table.assign(**{f"{name}_no_testing": worst[name].to_numpy() for name in worst})
    )


def _fewest_infections(options: PlanOptions, curves: pd.DataFrame) -> pd.DataFrame | None:
    method = options.method or Method()
    method = replace(method, formulation="auto", gap=max(method.gap or 0, _GAP_OF_A_COMPARISON))
    with suppress(OutOfTimeError), warnings.catch_warnings(action="ignore", category=RoundingWarning):
        return make_problem(options, curves, objective="total", method=method).solve().table
    return None


def _infects_protected_students(district: District) -> bool:
    for vaccination in (first.vaccination for first, *_ in district.scenarios.values()):
        reaches_students = (
            (vaccination.uptake and not set(vaccination.who) <= {TEACHER, DRIVER, STAFF})
            or vaccination.student_uptake
            or vaccination.gives_doses
            or "vaccination_coverage" in district.schools
        )
        stops_infections = vaccination.after_exposure and vaccination.effectiveness_after_exposure
        if stops_infections or (reaches_students and vaccination.effectiveness and vaccination.infection_reduction < 1):
            return True
    return False
