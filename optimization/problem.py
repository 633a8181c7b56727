"""Posing an allocation problem, and the questions that can be asked of it."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from optimization.allocation import Allocation, allocation_of
from optimization.amounts import parse_amount
from optimization.curves.table import COST, arrange
from optimization.errors import AllocationError
from optimization.inputs.instance import Choices, Instance, build_instance, require_fraction
from optimization.inputs.limits import Limits, Objective, require_objective
from optimization.inputs.options import Choice
from optimization.solving.bisection import Ladders
from optimization.solving.conflicts import check_for_conflicts
from optimization.solving.routes import Method, solve, with_best_by_scenario


class Problem:
    """Curves, a budget and an objective.

    `curves` has a row for each knot, as in `curves.csv`. With a `scenario` column, the plan is the best in the worst
    scenario; with `regret`, it is the least far from the best plan for whichever scenario comes true.
    """

    def __init__(
        self,
        curves: pd.DataFrame,
        budget: str | float,
        objective: Objective = "minimax",
        *,
        limits: Limits | None = None,
        regret: bool = False,
        method: Method | None = None,
    ) -> None:
        require_objective(objective)
        amount = parse_amount(budget)
        schools, scenarios = arrange(curves)
        if regret and len(scenarios) < 2:
            raise AllocationError("Regret needs curves for two or more scenarios, named in a column called scenario.")
        self._regret, self._method = regret, method or Method()
        instance = build_instance(schools, scenarios, amount, objective, limits or Limits())
        check_for_conflicts(instance)
        self._instance = self._with_regret(instance)

    def solve(self, model: Any = None) -> Allocation:
        """Solve the problem as posed, or a `model()` of it that has been changed."""
        return allocation_of(self._instance, solve(self._instance, self._method, model))

    def model(self) -> Any:
        """A new Pyomo model. Its expressions `share[school]`, `tests[school]` and `risk[school, scenario]` are for
        constraints of your own; with one scenario, its name is `""`."""
        from optimization.solving.pyomo_model import build_model

        return build_model(self._instance)

    def export(self, path: str | Path) -> None:
        """Write the model as an `.lp` or `.mps` file. Its objective is the problem's, times `model().scale`."""
        kind = Path(path).suffix.lower()
        if kind not in (".lp", ".mps"):
            raise AllocationError(f"A model is exported to a file that ends in .lp or .mps, not to {Path(path).name}.")
        from pyomo.opt import WriterFactory

        model = self.model()
        # Names are numbered: a school's name may hold characters that neither format allows.
        options = {"skip_objective_sense": True} if kind == ".mps" else {}
        WriterFactory(kind[1:])(model, str(path), lambda _: True, options)

    def evaluate(self, allocation: Allocation) -> float:
        """The objective, on these curves, of a plan made on others: the cost of planning with wrong inputs."""
        given, plan = allocation.table.set_index("school"), []
        for school in self._instance.schools:
            programme = given["programme"].get(school.name) if "programme" in given else ""
            curve = next((curve for curve in school.curves if curve.programme == programme), None)
            if school.name not in given.index or curve is None:
                raise AllocationError(f"The plan has no row for {school.name}, or none with one of its programmes.")
            plan.append(Choice(curve, float(given["share_weekly"][school.name])))
        return self._instance.objective_value(plan)

    def budget_for_risk(self, risk: float) -> float:
        """The least budget that brings every school's weighted risk to `risk`, within floors, ceilings and kits."""
        require_fraction(risk, self._instance.schools)
        capped = replace(self._instance, limits=replace(self._instance.limits, max_risk=risk)).with_budget(np.inf)
        check_for_conflicts(capped)
        return float(Ladders(capped, capped.budget.measure).cost(risk * (1 + 1e-12)).sum())

    def value_of_more(self, extra: float = 100) -> dict[str, float | None]:
        """What `extra` more tests a week (or money) would change: by solving again, and from any dual."""
        now = solve(self._instance, self._method)
        richer = self._with_regret(self._instance.with_budget(self._instance.budget.amount + extra))
        before, after = self._outcomes(now.plan), self._outcomes(solve(richer, self._method).plan, richer)
        return {
            "extra": extra,
            **{f"change_in_{name}": after[name] - before[name] for name in ("objective", "worst_risk", "infections")},
            "change_in_objective_by_dual": None if now.budget_dual is None else now.budget_dual * extra,
        }

    def by_budget(self, budgets: Iterable[str | float] | None = None) -> pd.DataFrame:
        """A row for each school at each budget: by default, eleven from nothing to all that could be used.

        Budgets at which the limits cannot be met are left out. A plain number is in the unit of the problem's budget.
        Where the plans need a MILP, each lowers the worst risk and then the sum of risks.
        """
        instance, tables = replace(self._instance, level_exactly=False), []
        if budgets is None:
            most = float(Ladders(instance, instance.budget.measure).dearest.sum())
            budgets = sorted({*(float(round(most * step / 10)) for step in range(11)), instance.budget.amount})
        method = self._method
        if instance.objective == "minimax" and instance.is_separable and method.formulation == "auto":
            method = replace(method, formulation="bisection")
        for budget in budgets:
            amount = parse_amount(budget)
            if isinstance(budget, str) and amount.is_money != (instance.budget.measure == COST):
                raise AllocationError(f"The budget {budget} and the problem's own must both be money, or both tests.")
            try:
                changed = self._with_regret(instance.with_budget(amount.per_week(int(instance.students.sum()))))
                table = allocation_of(changed, solve(changed, method)).table
            except AllocationError:
                continue
            tables.append(table.assign(budget=changed.budget.amount)[["budget", *table.columns]])
        if not tables:
            raise AllocationError("The limits cannot be met at any of those budgets.")
        return pd.concat(tables, ignore_index=True)

    def frontier(self, points: int = 9) -> pd.DataFrame:
        """From the fairest plan to the one with the fewest infections: the fewest under each cap on the worst risk."""
        if points < 2:
            raise AllocationError("A frontier needs at least 2 points.")
        base, method = replace(self._instance, best_by_scenario=None), replace(self._method, formulation="auto")
        ends = [solve(replace(base, objective=objective), method).plan for objective in ("minimax", "total")]
        fairest, least_fair = (replace(base, objective="minimax").objective_value(plan) for plan in ends)
        rows = []
        for cap in np.unique(np.linspace(fairest, max(fairest, least_fair), points)).tolist():
            capped = replace(base, objective="total", limits=replace(base.limits, max_risk=cap * (1 + 1e-7)))
            outcomes = self._outcomes(solve(capped, method).plan)
            rows.append({"max_risk": cap, "worst_risk": outcomes["worst_risk"], "infections": outcomes["infections"]})
        return pd.DataFrame(rows)

    def _outcomes(self, plan: Choices, instance: Instance | None = None) -> dict[str, float]:
        instance = instance or self._instance
        return {
            "objective": instance.objective_value(plan),
            "worst_risk": float((instance.weights[:, None] * instance.values(plan, "risk")).max()),
            "infections": float((instance.students @ instance.values(plan, "mean")).max()),
        }

    def _with_regret(self, instance: Instance) -> Instance:
        return with_best_by_scenario(instance, self._method) if self._regret else instance


def allocate(
    curves: pd.DataFrame,
    budget: str | float,
    objective: Objective = "minimax",
    *,
    limits: Limits | None = None,
    regret: bool = False,
    method: Method | None = None,
) -> Allocation:
    """Share out a budget on piecewise-linear curves as given. Short for `Problem(...).solve()`."""
    return Problem(curves, budget, objective, limits=limits, regret=regret, method=method).solve()
