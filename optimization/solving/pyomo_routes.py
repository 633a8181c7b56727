"""Solving the Pyomo model, and levelling a minimax plan so that no useful test is left over."""

import numpy as np
import pyomo.environ as pyo

from optimization.curves.table import DAYS_MISSED
from optimization.errors import AllocationError, SolverError
from optimization.inputs.instance import Instance
from optimization.inputs.options import Choice
from optimization.solving.bisection import by_bisection, level_by_bisection
from optimization.solving.pyomo_model import (
    Model,
    build_model,
    force_onto_the_curves,
    has_integers,
    per_student,
    read_plan,
    stays_on_the_curves,
)
from optimization.solving.solution import LEXICOGRAPHIC, Solution, tidy
from optimization.solving.solvers import Ending, Solver

# Exact levelling by solver takes a solve for each school.
MOST_SCHOOLS_LEVELLED_EXACTLY = 20
THEN_TOTAL = "worst risk first, then the sum of risks"
BY_BISECTION = "lexicographic, by bisection"
_AGREEMENT = 1e-5
_SLACK = 1e-7


def level_by_lp(instance: Instance, solver: Solver) -> Solution:
    """Convex minimax. Schools that cannot reach the common level are held at their lowest; the LP levels the rest."""
    certificate = level_by_bisection(instance)
    model = build_model(instance)
    lowest = instance.values(certificate.plan, "risk").max(axis=1) * instance.weights
    model.resting = pyo.ConstraintList()
    for index in np.flatnonzero(certificate.resting) if not certificate.resting.all() else ():
        school = instance.schools[index]
        model.resting.add(model.share[school.name] >= certificate.plan[index].share)
        for scenario in instance.scenarios:
            model.below_worst[school.name, scenario].deactivate()
    ending = solver.solve(model)
    if ending.termination != "optimal":
        if ending.termination == "infeasible":
            raise SolverError("The solver found no plan, though bisection did.")
        return by_bisection(instance)
    plan = tidy(instance, read_plan(model, instance), trim=True)
    reached = instance.values(plan, "risk").max(axis=1) * instance.weights
    _require_agreement(float(np.abs(reached - lowest).max()), 100 / model.scale.value)
    # With a resting school on top, more tests lower the others but not the worst.
    dual = 0.0 if certificate.resting.any() else _dual(ending, model)
    return Solution(plan, "lp", solver.name, "optimal", 0.0, LEXICOGRAPHIC, certified=True, budget_dual=dual)


def solve_model(instance: Instance, solver: Solver, own_model: Model | None = None) -> Solution:
    """Any problem. `own_model` is the user's changed copy, whose constraints are theirs to judge."""
    model = build_model(instance) if own_model is None else own_model
    ending = solver.solve(model)
    formulation = "milp" if has_integers(model) else "lp"
    if ending.termination == "infeasible":
        raise AllocationError(_why_infeasible(instance, solver, own_model is not None))
    if not ending.has_plan:
        raise SolverError("The time limit passed before the solver found any plan. Allow more time.")
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    value, plan = pyo.value(objective), read_plan(model, instance)
    gap = None if ending.bound is None else max(abs(value - ending.bound) - 1e-9, 0) / max(abs(value), 1e-9)

    # The levelling of a user's model is checked again, as it too could leave the curves.
    off_the_curves = own_model is not None and not stays_on_the_curves(model, instance)
    levelling = None
    if (
        not off_the_curves
        and ending.termination == "optimal"
        and objective is model.objective
        and hasattr(model, "worst")
    ):
        plan, levelling = _level(model, instance, solver, plan)
        off_the_curves = own_model is not None and not stays_on_the_curves(model, instance)
    if off_the_curves and force_onto_the_curves(model, instance):
        return solve_model(instance, solver, model)
    plan = tidy(instance, plan, trim=True) if own_model is None else plan
    certified = own_model is None and instance.objective == "minimax" and instance.is_separable
    if certified and levelling == "unfinished":
        # The levelling has no room to spare, which GLPK can take for no room at all.
        plan, levelling = by_bisection(instance).plan, BY_BISECTION
    if certified:
        optimum, found = instance.objective_value(level_by_bisection(instance).plan), instance.objective_value(plan)
        if ending.termination == "optimal":
            _require_agreement(abs(found - optimum) - (gap or 0) * found, 100 / model.scale.value)
        gap = max(found - optimum, 0) / found if found else 0.0
    dual = _dual(ending, model) if objective is model.objective else None
    return Solution(plan, formulation, solver.name, ending.termination, gap, levelling, certified, dual)


def _level(model: Model, instance: Instance, solver: Solver, plan: list[Choice]) -> tuple[list[Choice], str | None]:
    """Keep the optimum, and lower the sum of the k largest risks for k = 2, 3... (Ogryczak and Sliwinski 2006).

    That sum is min over t of k t + sum over s of max(risk[s] - t, 0). Larger problems go straight to the sum of all.
    """
    count, scale = len(instance.schools), model.scale.value
    exact = (
        instance.objective == "minimax"
        and instance.best_by_scenario is None
        and instance.level_exactly
        and count <= MOST_SCHOOLS_LEVELLED_EXACTLY
    )
    weight = {school.name: school.weight for school in instance.schools}
    model.levelling = block = pyo.Block()
    block.kept = pyo.ConstraintList()
    block.kept.add(model.worst <= model.worst.value + _SLACK)
    model.objective.deactivate()
    try:
        if not exact:
            if instance.objective == "minimax":
                total = pyo.quicksum(weight[s] * model.risk[s, k] for s, k in model.risk)
            else:
                total = sum(per_student(model, instance, "mean", k, weighted=True) for k in instance.scenarios)
            block.objective = pyo.Objective(expr=scale * total)
            ending = solver.solve(model)
            if ending.termination != "optimal":
                return read_plan(model, instance) if ending.has_plan else plan, "unfinished"
            return read_plan(model, instance), THEN_TOTAL if instance.objective == "minimax" else None
        ranks = range(2, count + 1)
        block.threshold = pyo.Var(ranks, bounds=(0, None))
        block.excess = pyo.Var(ranks, model.schools, bounds=(0, None))
        for rank in ranks:
            for s, k in model.risk:
                block.kept.add(scale * weight[s] * model.risk[s, k] <= block.threshold[rank] + block.excess[rank, s])
            largest = rank * block.threshold[rank] + pyo.quicksum(block.excess[rank, :])
            block.del_component("objective")
            block.objective = pyo.Objective(expr=largest)
            if solver.solve(model).termination != "optimal":
                return plan, "unfinished"
            plan = read_plan(model, instance)
            block.kept.add(largest <= pyo.value(largest) + rank * _SLACK)
        return plan, LEXICOGRAPHIC
    finally:
        model.del_component(block)
        model.objective.activate()


def _dual(ending: Ending, model: Model) -> float | None:
    return None if ending.budget_dual is None else float(ending.budget_dual / model.scale.value) + 0.0


def _require_agreement(difference: float, largest_risk: float) -> None:
    if difference > _AGREEMENT * largest_risk:
        raise SolverError(f"The solver's risks differ from bisection's by {difference:.3g}, so there is no plan.")


def _why_infeasible(instance: Instance, solver: Solver, changed_by_user: bool) -> str:
    if changed_by_user:
        return "No plan is possible: the changed model has constraints that cannot all hold."
    if (cap := instance.limits.max_days_missed) is not None:
        model = build_model(instance)
        model.days_cap.deactivate()
        model.objective.deactivate()
        model.days = pyo.Var()
        model.above_days = pyo.Constraint(
            model.scenarios, rule=lambda m, k: per_student(m, instance, DAYS_MISSED, k) <= m.days
        )
        model.fewest_days = pyo.Objective(expr=model.days)
        if solver.solve(model).termination == "optimal":
            return (
                f"No plan is possible: the cap is {cap:g} days missed for each student, and the fewest that any plan "
                f"within the other limits reaches is {model.days.value:.4g}."
            )
    return "No plan is possible: the budgets for the district and its groups cannot all cover the floors and the caps."
