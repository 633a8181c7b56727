"""The answer: a table of schools, beside pro rata and no testing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from optimization.curves.packages import INTERVENTIONS, NO_PROGRAMME, Package
from optimization.curves.table import COSTS, DAYS_MISSED, MEAN_IN_ALL, TERM_COST
from optimization.model.instance import Choices, Instance
from optimization.model.options import TESTS, ceil_tests
from optimization.solve.pro_rata import by_enrolment, limits_broken, pro_rata
from optimization.solve.solution import OPTIMAL_GAP, Solution

CUSTOM_OBJECTIVE = "the model's own"
# Equal problems must give equal files.
_NOT_IN_SUMMARY = ("table", "seconds", "log")
_MOST_ROWS = 20
_COSTLY_ROUNDING = 0.01


@dataclass(frozen=True, repr=False)
class Allocation:
    """A solved problem. Figures are those of the whole tests handed out, unless they say otherwise.

    Attributes:
        table: The rows of `allocation.csv`. With several scenarios, `risk` and `mean` are each school's worst.
        objective: Its name, with any weighing of scenarios.
        objective_value: The worst weighted risk or the weighted mean attack rate, or the regret in either, over the
            scenarios. For the outcome `days-missed`, it is in days for each student.
        budget: In `budget_unit`.
        budget_unit: `tests` or `money`, for a week; or `money for the term`.
        unspent: What is left of the budget.
        formulation: What it ran as: `lp`, `milp`, `bisection`, `lagrangian`, `cobyla` or `none needed`.
        solver: Its name, if one was used.
        termination: Of the search for shares: `optimal` if that is proven, to within 0.01%; else `gap limit`, `time
            limit`, `stopped` or `local search`. From `solve_near`, `within tolerance`.
        gap: The shares are proven to be within this fraction of the best possible. `None` if nothing is proven.
        levelling: For minimax, how the schools after the worst were dealt with.
        certified_by_bisection: Whether that second method confirmed the optimum.
        budget_dual: The change in the continuous objective for one more unit of budget, where the solve was an LP.
        objective_value_continuous: As `objective_value`, for the shares before they were made whole.
        gap_in_whole_tests: The tests handed out are proven to be within this fraction of the best whole plan.
        exceeded: By how much the whole tests pass a cap, or a constraint of a changed model, that the shares keep to.
        pro_rata_breaks: The limits that pro rata does not keep to, in words.
        duals: Like `budget_dual`: a row of `limit`, `of` and `dual` for each budget, cap, floor and ceiling, and for
            each constraint that was added to the model.
        encoding: How the model wrote its curves, if one was built.
        relaxation_bound: The model's optimum with no integers.
        rows: The model's constraints, before the lexicographic step.
        columns: Its variables.
        binaries: Its binary variables.
        nodes: Of branch and bound, in all of its solves.
        seconds: For all of its solves.
        log: What the solver printed, with `Method(log=True)`.
    """

    table: pd.DataFrame
    objective: str
    objective_value: float
    budget: float
    budget_unit: str
    unspent: float
    formulation: str
    solver: str | None
    termination: str
    gap: float | None
    levelling: str | None
    certified_by_bisection: bool
    budget_dual: float | None
    objective_value_continuous: float = np.nan
    gap_in_whole_tests: float | None = None
    exceeded: Mapping[str, float] = field(default_factory=dict)
    pro_rata_breaks: Sequence[str] = ()
    duals: Sequence[Mapping[str, Any]] = ()
    encoding: str | None = None
    relaxation_bound: float | None = None
    rows: int | None = None
    columns: int | None = None
    binaries: int | None = None
    nodes: int | None = None
    seconds: float | None = field(default=None, compare=False)
    log: str | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        return f"{self._headline()}\n\n{self._in_short().to_string(index=False, max_rows=_MOST_ROWS)}"

    def _repr_html_(self) -> str:
        table = self._in_short().to_html(index=False, max_rows=_MOST_ROWS, border=0)
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{escape(self._headline())}</p>{table}</div>'

    def _headline(self) -> str:
        result, gap = self.termination, self.gap_in_whole_tests
        if gap is None or gap > max(self.gap or 0, OPTIMAL_GAP) or self.exceeded:
            near = "not proven to be near the best" if gap is None else f"within {100 * gap:.2g}% of the best"
            result += f" for continuous shares. The whole tests {'pass a limit' if self.exceeded else f'are {near}'}"
        return (
            f"{self.table['tests_per_week'].sum():,} tests a week for {len(self.table):,} schools. Objective "
            f"({self.objective}): {self.objective_value:.4g}. Solved by {self.formulation}: {result}."
        )

    def _in_short(self) -> pd.DataFrame:
        risks = {name: self.table[name].map("{:.1%}".format) for name in ("risk", "risk_pro_rata", "risk_no_testing")}
        return self.table.filter(["school", "programme", INTERVENTIONS, "students", "tests_per_week"]).assign(**risks)

    def summary(self) -> dict[str, Any]:
        """Give its fields as a dictionary, but for the table, the time and the log."""
        return {name: value for name, value in vars(self).items() if name not in _NOT_IN_SUMMARY}


def rounding_cautions(summary: Mapping[str, Any]) -> list[str]:
    """Say where whole tests fall short of the shares, from an allocation's `summary`."""
    found = [
        f"In whole tests the plan passes {name.replace('max_', 'the cap on ').replace('_', ' ')} by {excess:.3g}."
        for name, excess in summary["exceeded"].items()
    ]
    if (summary["gap_in_whole_tests"] or 0) - (summary["gap"] or 0) > _COSTLY_ROUNDING:
        found.append(
            f"Rounding to whole tests moves the objective from {summary['objective_value_continuous']:.4g} to "
            f"{summary['objective_value']:.4g}, and is not proven to be the best. A kit size of 1 searches in whole "
            "tests, and may do better."
        )
    return found


def allocation_of(instance: Instance, solution: Solution, encoding: str) -> Allocation:
    """Gather a solution's figures into an `Allocation`."""
    plan, budget, shared_out = solution.whole, instance.budget, pro_rata(instance)
    value, continuous = solution.custom_objective or map(instance.objective_value, (plan, solution.plan))
    over = "" if instance.weighting.over == "worst" else f" {instance.weighting.over}"
    objective = instance.objective + over + ("" if instance.best_by_scenario is None else " regret")
    objective += " of days missed" * (instance.outcome == "days-missed")
    return Allocation(
        table=table_of(instance, solution, shared_out),
        objective=CUSTOM_OBJECTIVE if solution.custom_objective else objective,
        objective_value=value,
        budget=budget.amount,
        budget_unit=budget.unit,
        unspent=max(round(budget.amount - sum(choice.spend(budget.measure) for choice in plan), 6), 0.0),
        formulation=solution.formulation,
        solver=solution.solver,
        termination=solution.termination,
        gap=solution.gap,
        levelling=solution.levelling,
        certified_by_bisection=solution.certified,
        budget_dual=next((dual.dual for dual in solution.duals if dual.limit == "budget"), None),
        objective_value_continuous=continuous,
        gap_in_whole_tests=solution.integer_gap,
        exceeded=dict(solution.exceeded) or instance.over_the_caps(plan),
        pro_rata_breaks=limits_broken(instance, shared_out),
        duals=[dual._asdict() for dual in solution.duals],
        encoding=None if solution.statistics.rows is None else encoding,
        relaxation_bound=continuous
        if solution.formulation == "lp" and solution.gap is not None and solution.gap < 1e-6
        else None,
        **solution.statistics._asdict(),
    )


def table_of(instance: Instance, solution: Solution, shared_out: Choices) -> pd.DataFrame:
    """Tabulate each school's tests and risks under a solution, pro rata and no testing."""
    plan, students = solution.whole, [school.students for school in instance.schools]
    columns: dict[str, Any] = {
        "school": [school.name for school in instance.schools],
        "students": students,
        "share_weekly": [choice.share for choice in solution.plan],
        "tests_per_week": [
            ceil_tests(round(choice.share * size, 5)) for choice, size in zip(plan, students, strict=True)
        ],
        "days_between_tests": [7 / choice.share if choice.share else np.nan for choice in plan],
    }
    # Each programme's fit has its own value at zero. The chosen one's keeps an untested school's two risks equal.
    untested = [
        (
            school.curve_of(Package(NO_PROGRAMME))
            or school.curve_of(choice.option.package.with_names(()))
            or school.baseline
        ).measures
        for school, choice in zip(instance.schools, plan, strict=True)
    ]
    by_scenario = {name: instance.values(plan, name) for name in ("risk", "mean")}
    columns |= {name: values.max(axis=1) for name, values in by_scenario.items()}
    columns |= {f"{name}_pro_rata": instance.values(shared_out, name).max(axis=1) for name in by_scenario}
    columns |= {
        f"{name}_no_testing": np.array([measures[name][:, 0] for measures in untested]).max(axis=1)
        for name in by_scenario
    }
    columns["share_weekly_pro_rata"] = [choice.share for choice in shared_out]

    measures = plan[0].option.measures
    plans = {"": plan, "_pro_rata": shared_out}
    if instance.has_interventions:
        plans["_by_enrolment"] = by_enrolment(instance)
        columns["share_weekly_by_enrolment"] = [choice.share for choice in plans["_by_enrolment"]]
    labels = ["programme"] * any(choice.option.package.programme for choice in plan)
    for label in labels + [INTERVENTIONS] * instance.has_interventions:
        columns |= {label + end: [getattr(it.option.package, label) for it in given] for end, given in plans.items()}
    if (instance.weights != 1).any():
        columns["weight"] = instance.weights
    if instance.limits.kit_size:
        columns["kits"] = [round(choice.spend(TESTS) / instance.limits.kit_size) for choice in plan]
    columns |= {name: [choice.spend(name) for choice in plan] for name in COSTS if name in measures}
    if TERM_COST in measures:
        columns |= {TERM_COST + end: [choice.spend(TERM_COST) for choice in given] for end, given in plans.items()}
    columns |= {
        name: instance.values(plan, name).max(axis=1) for name in (MEAN_IN_ALL, DAYS_MISSED) if name in measures
    }
    for name, values in by_scenario.items() if len(instance.scenarios) > 1 else ():
        columns |= {f"{name}_if_{scenario}": values[:, index] for index, scenario in enumerate(instance.scenarios)}
    columns |= {f"{name}_continuous": instance.values(solution.plan, name).max(axis=1) for name in by_scenario}
    return pd.DataFrame(columns)
