"""Solving a model that the user has changed. Only the model knows what it allows, so it finds the whole tests too."""

import math
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from optimization.errors import AllocationError, OutOfTimeError, SolverError
from optimization.inputs.instance import Choices, Instance
from optimization.inputs.options import TESTS, Choice
from optimization.solving.encodings import Model
from optimization.solving.ending import active_objective
from optimization.solving.levelling import slacks_for
from optimization.solving.pyomo_model import force_onto_the_curves, place_plan, read_plan
from optimization.solving.pyomo_routes import concluded, first_solution, levelled, require_whole_tests
from optimization.solving.solution import MOST_SCHOOLS_SEARCHED_WHOLE, Solution, relative_gap
from optimization.solving.solvers import Solver

_TOLERANCE, _NEARLY_WHOLE = 1e-5, 1e-3


def solve_own_model(instance: Instance, solver: Solver, model: Model) -> Solution:
    if len(objectives := list(model.component_data_objects(pyo.Objective, active=True))) != 1:
        raise AllocationError(f"The changed model has {len(objectives)} active objectives. Deactivate all but one.")
    (objective,) = objectives
    given, sign = objective.expr, int(objective.sense)
    is_usual = objective is model.component("objective") and given is model.as_built.objective and sign > 0
    factor = sign * (instance.objective_scale if is_usual else _scale_of(given, model, instance))

    def minimised(plan: Choices) -> float:
        return instance.objective_value(plan) if is_usual else sign * float(pyo.value(given))

    # Solvers need it scaled, and each tells its bound and its duals in its own way when it maximises.
    objective.expr, objective.sense = factor * given, pyo.minimize
    try:
        if (solution := _on_the_curves(instance, solver, model, is_usual)) is None:
            raise AllocationError(_why_no_plan(solver, model))
        continuous = minimised(solution.plan)
        bound = None if solution.gap is None else continuous - solution.gap * abs(continuous)
        found, is_best = _whole_plan(instance, solver, model, solution.plan, is_usual)
        whole = _rounded_down(instance, (found or solution).plan)
        place_plan(model, instance, whole)
    finally:
        objective.expr, objective.sense = given, pyo.minimize if sign > 0 else pyo.maximize
    gap = found.gap if found and is_best else None if bound is None else relative_gap(minimised(whole), bound)
    solution = replace(
        solution,
        whole=whole,
        whole_gap=gap,
        exceeded={} if found else _broken(model, whole_only=True),
        duals=[own._replace(dual=own.dual * instance.objective_scale / factor or 0.0) for own in solution.duals],
        own_objective=None if is_usual else (sign * minimised(whole), sign * continuous),
    )
    return concluded(solution, solver)


def _scale_of(objective: Any, model: Model, instance: Instance) -> float:
    """A factor that brings a user's objective toward 100, as the usual one is. It never makes one smaller."""
    terms, largest_risk = generate_standard_repn(objective), 100 / instance.objective_scale
    size = sum(
        abs(coefficient) * (largest_risk if variable is model.component("worst") else 1)
        for variable, coefficient in zip(terms.linear_vars, terms.linear_coefs, strict=True)
    )
    return max(100 / size, 1) if size else 1


def _on_the_curves(instance: Instance, solver: Solver, model: Model, is_usual: bool) -> Solution | None:
    """A constraint or objective of the user's can reward a point off the curve, which no real share of tests gives."""
    if (ending := solver.solve(model)).termination == "infeasible":
        return None
    solution = first_solution(model, instance, solver, ending)
    holds = _holds_in_place(model, instance, solution.plan)
    if holds and is_usual and hasattr(model, "worst") and ending.termination == "optimal":
        solution = levelled(solution, model, instance, solver)
        holds = _holds_in_place(model, instance, solution.plan)
    if not holds and force_onto_the_curves(model, instance):
        return _on_the_curves(instance, solver, model, is_usual)
    return solution


def _why_no_plan(solver: Solver, model: Model) -> str:
    """Solvers often cannot tell an infeasible model from an unbounded one. An objective with a bound shows which."""
    active_objective(model).expr = pyo.quicksum(model.tests.values())
    if (ending := solver.solve(model)).termination == "no plan in time":
        raise OutOfTimeError
    if ending.has_plan:
        return "The changed model is unbounded: its objective can be improved without end. Bound its variables."
    return "No plan is possible: the changed model has constraints that cannot all hold."


def _holds_in_place(model: Model, instance: Instance, plan: Choices) -> bool:
    objective = active_objective(model)
    before = pyo.value(objective)
    place_plan(model, instance, plan)
    return not _broken(model) and pyo.value(objective) - before < _TOLERANCE


def _broken(model: Model, *, whole_only: bool = False) -> dict[str, float]:
    """By how much, for each constraint. Rounding moves the worst risk, and that is no broken limit."""
    ours = ("in_order", "below_worst") if whole_only else ("in_order",)
    rows = (
        row
        for row in model.component_data_objects(pyo.Constraint, active=True)
        if row.parent_component().name not in ours
    )
    by = ((row, -min(row.lslack(), row.uslack()), abs(row.ub or row.lb or 0)) for row in rows)
    return {row.name: float(excess) for row, excess, size in by if excess > _TOLERANCE + 1e-7 * size}


def _whole_plan(
    instance: Instance, solver: Solver, model: Model, plan: Choices, is_usual: bool
) -> tuple[Solution | None, bool]:
    """Solve in whole tests, and say whether all whole plans were searched.

    A large district is first tried with each school rounded down at worst.
    """
    block = require_whole_tests(model)
    try:
        for is_near in (True, False) if len(plan) > MOST_SCHOOLS_SEARCHED_WHOLE else (False,):
            for count, choice in zip(block.count.values(), plan, strict=True):
                count.setlb(math.floor(choice.spend(TESTS) + _NEARLY_WHOLE) * is_near)
            if (found := _on_the_curves(instance, solver, model, is_usual)) is not None:
                return replace(found, plan=list(_with_fewest_tests(instance, solver, model, found.plan))), not is_near
    except SolverError:
        pass
    finally:
        model.del_component(block)
    return None, False


def _with_fewest_tests(instance: Instance, solver: Solver, model: Model, plan: Choices) -> Choices:
    """Of the plans in which neither the objective nor any school is worse off."""
    block, objective, slack = model.whole, active_objective(model), slacks_for(solver)[0]
    values = [(var, var.value) for var in model.component_data_objects(pyo.Var)]
    block.no_worse = pyo.ConstraintList()
    block.no_worse.add(objective.expr - pyo.value(objective) <= slack)
    for measure in (*model.risk.values(), *model.mean.values()):
        if measure.expr.linear_vars:
            block.no_worse.add(instance.objective_scale * (measure - pyo.value(measure)) <= slack)
    for count in block.count.values():
        count.setlb(0)
    objective.deactivate()
    block.fewest = pyo.Objective(expr=pyo.quicksum(block.count.values()))
    try:
        if solver.solve(model).termination == "optimal" and _holds_in_place(
            model, instance, fewer := read_plan(model, instance)
        ):
            return fewer
    except SolverError:
        pass
    finally:
        block.fewest.deactivate()
        objective.activate()
    for var, value in values:
        var.set_value(value, skip_validation=True)
    return plan


def _rounded_down(instance: Instance, plan: Choices) -> list[Choice]:
    if instance.is_menu:
        return list(plan)
    pairs = zip(plan, instance.students.tolist(), strict=True)
    return [Choice(choice.option, math.floor(choice.share * size + _NEARLY_WHOLE) / size) for choice, size in pairs]
