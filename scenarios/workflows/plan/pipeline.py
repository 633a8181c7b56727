"""From a district to its curves, an allocation, a check on fresh seeds and a verdict."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import pandas as pd

from analysis.findings import Caveat, FewReplicates, GammaMisfit, Notice, TooFewStudentsIn, Verdict
from des.vocabulary import DRIVER, STAFF, TEACHER
from optimization import Allocation, Limits, Method, Problem
from optimization.curves import Misfit
from optimization.errors import OutOfTimeError, RoundingWarning
from optimization.solve.time_limit import one_time_limit
from scenarios.options import PlanOptions, ProblemOptions, fields_of
from scenarios.workflows.plan.check import Checked, check_plan
from scenarios.workflows.plan.district import District
from scenarios.workflows.plan.grid_curves import Grid
from scenarios.workflows.plan.intervals import AllocationTarget
from scenarios.workflows.plan.responses import compare_responses, is_costly
from scenarios.workflows.plan.risk_curves import risk_measure, simulate_curves, with_intervals
from scenarios.workflows.plan.schedule import Rounds, rounds_of
from scenarios.workflows.plan.verdict import judge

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

    @cached_property
    def verdict(self) -> Verdict:
        """Whether the check bears the plan out."""
        return judge(self.solved.table, self.checked, self.about_curves, self.district, self.options)

    @cached_property
    def gamma_misfits(self) -> dict[str, Misfit]:
        """The schools whose outbreak sizes in the check are far from a gamma distribution."""
        shares = {school.name: school.on_campus / school.students for school in self.checked.plan.schools}
        return {school: found for school, runs in shares.items() if (found := risk_measure(self.options).misfit(runs))}

    @cached_property
    def rounds(self) -> Rounds:
        """The allocation's tests by date, and by class and week."""
        table = self.allocation
        return rounds_of(table["school"], table["tests_per_week"], self.district.under(table.get("programme")))

    def cautions(self) -> Iterator[Notice]:
        """Find what the plan's reader should beware of."""
        if self.options.replicates < _FEW_REPLICATES:
            yield FewReplicates(self.options.replicates)
        if any(scenario.screening.test == "perfect" for scenario in self.district.every_scenario()):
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
        district, options.budget, options.objective, options.limits or Limits(), measure, for_the_worst
    )
    curves = simulate_curves(target, options)
    with one_time_limit(options.method):
        problem = make_problem(options, curves.table)
        solved = problem.solve()
        beside = _fewest_infections(options, curves.table) if is_minimax and district.differ_only_in_size else None
    checked = check_plan(district, curves, solved, beside, options)
    tries_responses = is_costly(checked.plan) if options.responses is None else options.responses
    responses = compare_responses(district, solved.table, checked.plan, options) if tries_responses else None
    allocation = with_intervals(solved.table, target, curves, options, partial(make_problem, options))
    allocation = allocation.assign(**district.schools.filter(["id"]))
    fitted = curves.table, curves.about, curves.grid
    return PlanResult(district, options, *fitted, problem, solved, allocation, checked, responses)


def _fewest_infections(options: PlanOptions, curves: pd.DataFrame) -> pd.DataFrame | None:
    method = options.method or Method()
    method = replace(method, formulation="auto", gap=max(method.gap or 0, _GAP_OF_A_COMPARISON))
    with suppress(OutOfTimeError), warnings.catch_warnings(action="ignore", category=RoundingWarning):
        return make_problem(options, curves, objective="total", method=method).solve().table
    return None


def _infects_protected_students(district: District) -> bool:
    vaccination = district.base.vaccination
    reaches_students = (
        (vaccination.uptake and not set(vaccination.who) <= {TEACHER, DRIVER, STAFF})
        or vaccination.student_uptake
        or vaccination.gives_doses
        or "vaccination_coverage" in district.schools
    )
    return bool(reaches_students and vaccination.effectiveness and vaccination.infection_reduction < 1)
