"""The Pyomo model of the plan that is nearest to an earlier one."""

import pyomo.environ as pyo

from optimization.curves.risk import Floats
from optimization.errors import OutOfTimeError, SolverError
from optimization.model.encodings import Model
from optimization.model.instance import Choices, Instance
from optimization.model.pyomo_model import build_model, per_student, read_plan
from optimization.solve.solution import Solution
from optimization.solve.solvers import Solver

# Where the largest risk is 100. The best plan itself must fit, whatever a solver's last digits.
_SLACK = 1e-6


def by_model(
    instance: Instance, best: Choices, loss: float, before: Floats, tie_break: tuple[str, float], solver: Solver
) -> Solution:
    """Take the fewest tests within a `loss` of the best plan. `tie_break` is a measure and its weight."""
    model = build_model(instance, solver.method.encoding)
    _keep_near_the_best(model, instance, best, loss)
    _take_the_fewest_tests(model, instance, before, *tie_break)
    if not (result := solver.solve(model)).has_plan:
        raise OutOfTimeError if solver.time_limit.has_run_out else SolverError("The solver lost the best plan.")
    formulation, plan = "lp" if solver.size and solver.size.is_lp else "milp", read_plan(model, instance)
    return Solution(plan, formulation, solver.name, result.termination, None, statistics=solver.statistics())


def _keep_near_the_best(model: Model, instance: Instance, best: Choices, loss: float) -> None:
    """The objective <= the best's + loss. For minimax that would free all schools but the worst, so in its place:
    w[s] risk[s, k] <= w[s] (its highest risk in the best plan) + loss."""
    scale, model.near_best = instance.objective_scale, pyo.ConstraintList()
    if instance.is_plain_minimax:
        values, lowest = model.component(instance.measure), instance.values(best, instance.measure).max(axis=1)
        for school, value in zip(instance.schools, lowest.tolist(), strict=True):
            for scenario in instance.scenarios:
                rise = school.weight * (values[school.name, scenario] - value)
                model.near_best.add(scale * rise <= scale * loss + _SLACK)
        model.below_worst.deactivate()
    else:
        model.near_best.add(model.objective.expr <= scale * (instance.objective_value(best) + loss) + _SLACK)


def _take_the_fewest_tests(model: Model, instance: Instance, before: Floats, measure: str, weight: float) -> None:
    """min sum over s of taken[s], with taken[s] >= before[s] - N[s] share[s] and >= 0; and then the fewest infections,
    which also spends the budget."""
    had, students = (dict(zip(model.schools, values.tolist(), strict=True)) for values in (before, instance.students))
    model.taken = pyo.Var(model.schools, within=pyo.NonNegativeReals)
    model.moving = pyo.Constraint(model.schools, rule=lambda m, s: m.taken[s] >= had[s] - students[s] * m.share[s])
    infections = sum(per_student(model, instance, measure, name, weighted=True) for name in instance.scenarios)
    model.objective.deactivate()
    model.fewest_taken = pyo.Objective(expr=pyo.quicksum(model.taken.values()) + weight * infections)
