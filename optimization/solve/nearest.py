"""The plan nearest to an earlier one, among those that are nearly as good as the best."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from optimization.curves.risk import Floats
from optimization.errors import OutOfTimeError, SolverError
from optimization.model.encodings import Model
from optimization.model.instance import Choices, Instance
from optimization.model.options import Choice
from optimization.model.pyomo_model import build_model, per_student, read_plan
from optimization.solve.rounding import Rounding
from optimization.solve.solution import Solution, relative_gap, repair_plan
from optimization.solve.solvers import Solver

WITHIN_TOLERANCE = "within tolerance"
# Where the largest risk is 100. The best plan itself must fit, whatever a solver's last digits.
_SLACK = 1e-6
# In tests moved: the most that one test's effect on infections counts for. So it only breaks ties.
_TIE_BREAK = 0.01


def nearest_plan(instance: Instance, best: Solution, before: Floats, tolerance: float, solver: Solver) -> Solution:
    """Take the fewest tests from the schools that had them `before`, and lose at most `tolerance` of the gain."""
    unbought = [Choice(school.baseline, 0) for school in instance.schools]
    optimum = instance.objective_value(best.plan)
    model = build_model(instance, solver.method.encoding)
    _keep_near_the_best(model, instance, best.plan, tolerance * max(instance.objective_value(unbought) - optimum, 0))
    _take_the_fewest_tests(model, instance, before)
    if not (result := solver.solve(model)).has_plan:
        raise OutOfTimeError if solver.time_limit.has_run_out else SolverError("The solver lost the best plan.")
    plan = repair_plan(instance, read_plan(model, instance), trim=False)
    whole = Rounding(instance, plan, keep_idle=True).rounded(instance.limits.max_risk)
    gap, integer_gap = (
        relative_gap(instance.objective_value(it), optimum * (1 - (best.gap or 0))) for it in (plan, whole)
    )
    formulation = "lp" if solver.size and solver.size.is_lp else "milp"
    termination = WITHIN_TOLERANCE if result.termination == "optimal" else result.termination
    solution = Solution(plan, formulation, solver.name, termination, gap, statistics=solver.statistics())
    return replace(solution, whole=whole, integer_gap=integer_gap)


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


def _take_the_fewest_tests(model: Model, instance: Instance, before: Floats) -> None:
    """min sum over s of taken[s], with taken[s] >= before[s] - N[s] share[s] and >= 0; and then the fewest infections,
    which also spends the budget."""
    measure = "mean" if instance.measure == "risk" else instance.measure
    had, students = (dict(zip(model.schools, values.tolist(), strict=True)) for values in (before, instance.students))
    model.taken = pyo.Var(model.schools, within=pyo.NonNegativeReals)
    model.moving = pyo.Constraint(model.schools, rule=lambda m, s: m.taken[s] >= had[s] - students[s] * m.share[s])
    steepest = max(
        school.weight * float(np.abs(np.diff(curve.measures[measure]) / np.diff(curve.shares)).max(initial=0))
        for school in instance.schools
        for curve in school.curves
    )
    weight = _TIE_BREAK * float(instance.students.sum()) / len(instance.scenarios) / (steepest or 1)
    infections = sum(per_student(model, instance, measure, name, weighted=True) for name in instance.scenarios)
    model.objective.deactivate()
    model.fewest_taken = pyo.Objective(expr=pyo.quicksum(model.taken.values()) + weight * infections)
