"""Solving a model that the user has changed. Only the model knows what it allows, so it finds the whole tests too."""

import math
from dataclasses import replace

import pyomo.environ as pyo

from optimization.errors import AllocationError, SolverError
from optimization.inputs.instance import Choices, Instance
from optimization.inputs.options import TESTS, Choice
from optimization.solving.encodings import Model
from optimization.solving.ending import active_objective
from optimization.solving.levelling import slacks_for
from optimization.solving.pyomo_model import force_onto_the_curves, place_plan, read_plan
from optimization.solving.pyomo_routes import concluded, first_solution, levelled, require_whole_tests
from optimization.solving.solution import Solution
from optimization.solving.solvers import Solver

_TOLERANCE, _NEARLY_WHOLE = 1e-5, 1e-3


def solve_own_model(instance: Instance, solver: Solver, model: Model) -> Solution:
    if len(objectives := list(model.component_data_objects(pyo.Objective, active=True))) != 1:
        raise AllocationError(f"The changed model has {len(objectives)} active objectives. Deactivate all but one.")
    if (solution := _on_the_curves(instance, solver, model)) is None:
        raise AllocationError("No plan is possible: the changed model has constraints that cannot all hold.")
    is_own = not _has_usual_objective(model, instance, solution.plan)
    value = float(pyo.value(objectives[0]))
    whole, was_solved = _whole_plan(instance, solver, model, solution.plan)
    place_plan(model, instance, whole)
    solution = replace(solution, whole=whole, exceeded={} if was_solved else _broken(model, whole_only=True))
    if is_own:
        solution = replace(solution, own_objective=(float(pyo.value(objectives[0])), value), duals=[])
    return concluded(solution, solver)


def _on_the_curves(instance: Instance, solver: Solver, model: Model) -> Solution | None:
    """A constraint or objective of the user's can reward a point off the curve, which no real share of tests gives."""
    if (ending := solver.solve(model)).termination == "infeasible":
        return None
    solution = first_solution(model, instance, solver, ending)
    holds = _holds_in_place(model, instance, solution.plan)
    can_level = hasattr(model, "worst") and _has_usual_objective(model, instance, solution.plan)
    if holds and can_level and ending.termination == "optimal":
        solution = levelled(solution, model, instance, solver)
        holds = _holds_in_place(model, instance, solution.plan)
    if not holds and force_onto_the_curves(model, instance):
        return _on_the_curves(instance, solver, model)
    return solution


def _holds_in_place(model: Model, instance: Instance, plan: Choices) -> bool:
    objective = active_objective(model)
    before = pyo.value(objective)
    place_plan(model, instance, plan)
    return not _broken(model) and objective.sense * (pyo.value(objective) - before) < _TOLERANCE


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


def _has_usual_objective(model: Model, instance: Instance, plan: Choices) -> bool:
    objective = active_objective(model)
    if objective is not model.component("objective") or objective.sense != pyo.minimize:
        return False
    if hasattr(model, "worst"):
        return objective.expr is model.worst
    return math.isclose(pyo.value(objective), model.scale.value * instance.objective_value(plan), abs_tol=_TOLERANCE)


def _whole_plan(instance: Instance, solver: Solver, model: Model, plan: Choices) -> tuple[list[Choice], bool]:
    """With each school rounded down at worst, if that can be done. If no whole plan is found, all are rounded down."""
    block = require_whole_tests(model)
    try:
        for is_near in (True, False):
            for count, choice in zip(block.count.values(), plan, strict=True):
                count.setlb(math.floor(choice.spend(TESTS) + _NEARLY_WHOLE) * is_near)
            if (found := _on_the_curves(instance, solver, model)) is not None:
                return _rounded_down(instance, _with_fewest_tests(instance, solver, model, found.plan)), True
    except SolverError:
        pass
    finally:
        model.del_component(block)
    return _rounded_down(instance, plan), False


def _with_fewest_tests(instance: Instance, solver: Solver, model: Model, plan: Choices) -> Choices:
    """Of the plans in which neither the objective nor any school is worse off."""
    block, objective, slack = model.whole, active_objective(model), slacks_for(solver)[0]
    values = [(var, var.value) for var in model.component_data_objects(pyo.Var)]
    block.no_worse = pyo.ConstraintList()
    block.no_worse.add(objective.sense * (objective.expr - pyo.value(objective)) <= slack)
    for measure in (*model.risk.values(), *model.mean.values()):
        if measure.expr.linear_vars:
            block.no_worse.add(model.scale * (measure - pyo.value(measure)) <= slack)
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
