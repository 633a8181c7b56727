"""Choosing how to solve a problem."""

import shutil
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np

from optimization.errors import AllocationError, SolverError
from optimization.inputs.instance import Instance
from optimization.inputs.options import Choice
from optimization.solving.bisection import by_bisection
from optimization.solving.cobyla import by_cobyla
from optimization.solving.conflicts import check_for_conflicts
from optimization.solving.solution import Solution

Formulation = Literal["auto", "model", "bisection", "cobyla"]
_LARGE_DISTRICT = 200
_PROGRAMS = {"cbc": ("cbc", "coinor-cbc"), "glpk": ("glpsol", "glpk-utils")}


@dataclass(frozen=True, kw_only=True)
class Method:
    """How to solve. `auto` takes an LP where curves are convex, else bisection where it applies, else a MILP."""

    formulation: Formulation = "auto"
    solver: str = "highs"
    time_limit_seconds: float | None = None
    gap: float | None = None
    """The relative gap at which a MILP may stop: by default 1e-8, or 1e-4 for over 200 schools."""

    def __post_init__(self) -> None:
        if self.formulation not in get_args(Formulation):
            choices = ", ".join(get_args(Formulation))
            raise AllocationError(f"There is no formulation called {self.formulation!r}. Choose from: {choices}.")
        _require_solver(self.solver)
        if self.time_limit_seconds is not None and not 0 < self.time_limit_seconds < 1e9:
            raise AllocationError(f"The time limit must be more than 0 seconds, not {self.time_limit_seconds!r}.")
        if self.gap is not None and not 0 <= self.gap < 1:
            raise AllocationError(f"The gap must be a fraction, such as 0.001, not {self.gap!r}.")


def solve(instance: Instance, method: Method, own_model: Any = None) -> Solution:
    if own_model is not None:
        return _on_pyomo(instance, method, own_model)
    check_for_conflicts(instance)
    if method.formulation == "cobyla":
        return by_cobyla(instance)
    can_bisect = instance.objective == "minimax" and instance.is_separable
    if method.formulation == "bisection" and not can_bisect:
        raise AllocationError(
            "The formulation bisection solves minimax without group budgets, regret or a cap on days missed."
        )
    if plan := _nothing_to_ration(instance):
        return Solution(plan, "none needed", None, "optimal", 0.0, certified=can_bisect, budget_dual=0.0)
    if can_bisect and (method.formulation == "bisection" or (method.formulation == "auto" and not instance.is_linear)):
        return by_bisection(instance)
    return _on_pyomo(instance, method, by_level=can_bisect and method.formulation == "auto")


def _on_pyomo(instance: Instance, method: Method, own_model: Any = None, *, by_level: bool = False) -> Solution:
    # Pyomo is slow to import, which only those who solve a model should wait for.
    from optimization.solving.pyomo_routes import level_by_lp, solve_model
    from optimization.solving.solvers import Solver

    gap = method.gap if method.gap is not None else 1e-4 if len(instance.schools) > _LARGE_DISTRICT else 1e-8
    solver = Solver(method.solver, method.time_limit_seconds, gap)
    return level_by_lp(instance, solver) if by_level else solve_model(instance, solver, own_model)


def with_best_by_scenario(instance: Instance, method: Method) -> Instance:
    """Regret is measured against these, so each must be a proven optimum."""
    best = []
    for index, name in enumerate(instance.scenarios):
        alone = instance.for_scenario(index)
        solution = solve(alone, replace(method, formulation="auto"))
        if solution.termination != "optimal":
            raise SolverError(f"The time limit passed before the best plan for the scenario {name} was proven.")
        best.append(alone.objective_value(solution.plan))
    return replace(instance, best_by_scenario=np.array(best))


def _require_solver(name: str) -> None:
    if name != "highs" and name not in _PROGRAMS:
        raise AllocationError(f"There is no solver called {name!r}. Choose highs, cbc or glpk.")
    if name in _PROGRAMS and shutil.which(_PROGRAMS[name][0]) is None:
        program, package = _PROGRAMS[name]
        raise AllocationError(
            f"The solver {name} needs the program {program} on the path (on Debian, the package {package}). "
            "The solver highs needs nothing."
        )


def _nothing_to_ration(instance: Instance) -> list[Choice] | None:
    """If the budget covers all that every school may have, each gets it, even along a flat end of its curve."""
    only_one_way = all(len(own) == 1 and len(own[0].shares) == 1 for own in instance.options)
    if any(len(school.curves) > 1 for school in instance.schools):
        return None
    plan = [Choice(own[-1], float(own[-1].shares[-1])) for own in instance.options]
    if (cap := instance.limits.max_days_missed) is not None:
        days = instance.per_student(instance.values(plan, "days_missed")).max()
        if days > cap and only_one_way:
            raise AllocationError(f"No plan is possible: the floors mean {days:.4g} days missed; the cap is {cap:g}.")
        if days > cap:
            return None
    for purse in instance.purses:
        if sum(plan[school].spend(purse.measure) for school in purse.schools) > purse.amount * (1 + 1e-13):
            return None
    return plan
