"""The answer: a table of schools, beside pro rata and no testing."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from optimization.curves.table import COST, DAYS_MISSED, Curve
from optimization.inputs.instance import Choices, Instance
from optimization.inputs.options import TESTS, Choice
from optimization.solving.rounding import in_whole_tests
from optimization.solving.solution import Solution


@dataclass(frozen=True)
class Allocation:
    table: pd.DataFrame = field(repr=False)
    """The rows of `allocation.csv`. With several scenarios, `risk` and `mean` are each school's worst."""
    objective: str
    objective_value: float
    """The worst weighted risk, the weighted mean share infected, or the largest regret in either."""
    budget: float
    """A week, in `budget_unit`."""
    budget_unit: str
    unspent: float
    formulation: str
    solver: str | None
    termination: str
    """`optimal`; `time limit` for the best plan found in the time; or `local search`."""
    gap: float | None
    """The objective is proven to be within this fraction of the best possible. `None` if nothing is proven."""
    levelling: str | None
    certified_by_bisection: bool
    budget_dual: float | None
    """The change in the objective for one more unit of budget, where the solve was an LP."""

    def summary(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "table"}


def allocation_of(instance: Instance, solution: Solution) -> Allocation:
    plan, budget = solution.plan, instance.budget
    tests, ordered = in_whole_tests(instance, plan)
    columns: dict[str, Any] = {
        "school": [school.name for school in instance.schools],
        "students": [school.students for school in instance.schools],
        "share_weekly": [choice.share for choice in plan],
        "tests_per_week": tests,
        "days_between_tests": [7 / choice.share if choice.share else np.nan for choice in ordered],
    }
    # Each programme's fit has its own value at zero. The chosen one's keeps an untested school's two risks equal.
    untested = [
        Choice(next(curve for curve in school.curves if curve.programme == choice.option.programme), 0.0)
        for school, choice in zip(instance.schools, plan, strict=True)
    ]
    shared_out = pro_rata(instance)
    for suffix, other in (("", plan), ("_pro_rata", shared_out), ("_no_testing", untested)):
        columns |= {name + suffix: instance.values(other, name).max(axis=1) for name in ("risk", "mean")}
    columns["share_weekly_pro_rata"] = [choice.share for choice in shared_out]

    measures = plan[0].option.measures
    if any(choice.option.programme for choice in plan):
        columns["programme"] = [choice.option.programme for choice in plan]
        columns["programme_pro_rata"] = [choice.option.programme for choice in shared_out]
    if (instance.weights != 1).any():
        columns["weight"] = instance.weights
    if instance.limits.kit_size:
        columns["kits"] = [round(choice.spend(TESTS) / instance.limits.kit_size) for choice in plan]
    if COST in measures:
        columns[COST] = [choice.spend(COST) for choice in ordered]
    if DAYS_MISSED in measures:
        columns[DAYS_MISSED] = instance.values(plan, DAYS_MISSED).max(axis=1)
    if len(instance.scenarios) > 1:
        for name in ("risk", "mean"):
            values = instance.values(plan, name)
            columns |= {f"{name}_if_{scenario}": values[:, index] for index, scenario in enumerate(instance.scenarios)}
    return Allocation(
        table=pd.DataFrame(columns),
        objective=instance.objective + ("" if instance.best_by_scenario is None else " regret"),
        objective_value=instance.objective_value(plan),
        budget=budget.amount,
        budget_unit="money" if budget.measure == COST else "tests",
        unspent=max(round(budget.amount - sum(choice.spend(budget.measure) for choice in ordered), 6), 0.0),
        formulation=solution.formulation,
        solver=solution.solver,
        termination=solution.termination,
        gap=solution.gap,
        levelling=solution.levelling,
        certified_by_bisection=solution.certified,
        budget_dual=solution.budget_dual,
    )


def pro_rata(instance: Instance) -> Choices:
    """The same share everywhere, whatever the limits; of several programmes, the one that then does best."""
    programmes = sorted({curve.programme for school in instance.schools for curve in school.curves})
    plans = []
    for programme in programmes:
        curves = [next((c for c in s.curves if c.programme == programme), s.curves[0]) for s in instance.schools]
        share = _common_share(instance, curves)
        plans.append([Choice(curve, min(share, float(curve.shares[-1]))) for curve in curves])
    return min(plans, key=instance.objective_value) if len(plans) > 1 else plans[0]


def _common_share(instance: Instance, curves: list[Curve]) -> float:
    if instance.budget.measure == TESTS:
        return min(instance.budget.amount / float(instance.students.sum()), 1.0)
    shares = np.unique(np.concatenate([curve.shares for curve in curves]))
    costs = np.sum([curve.at(COST, shares)[0] for curve in curves], axis=0)
    return float(np.interp(instance.budget.amount, costs, shares))
