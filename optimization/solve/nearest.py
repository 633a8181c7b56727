"""The plan nearest to an earlier one, among those that are nearly as good as the best."""

from dataclasses import replace

import numpy as np

from optimization.curves.risk import Floats
from optimization.model.instance import Choices, Instance
from optimization.model.options import Choice, concave_knots
from optimization.solve.bisection import CostSteps
from optimization.solve.dispatch import solve_in_shares, solver_for
from optimization.solve.method import Method
from optimization.solve.rounding import Rounding
from optimization.solve.solution import Solution, relative_gap, repair_plan

WITHIN_TOLERANCE = "within tolerance"
# In tests moved: the most that one test's effect on infections counts for. So it only breaks ties.
_TIE_BREAK = 0.01


def nearest_plan(instance: Instance, method: Method, before: Floats, tolerance: float) -> Solution:
    """Take the fewest tests from the schools that had them `before`, and lose at most `tolerance` of the gain."""
    best, unbought = solve_in_shares(instance, method), [Choice(school.baseline, 0) for school in instance.schools]
    optimum, measure = instance.objective_value(best.plan), "mean" if instance.measure == "risk" else instance.measure
    loss, weight = tolerance * max(instance.objective_value(unbought) - optimum, 0), _tie_break(instance, measure)
    if method.formulation == "bisection" and _is_a_knapsack(instance):
        plan = _by_greedy(instance, best.plan, loss, before, weight)
        found = Solution(plan, "bisection", None, "optimal", None)
    else:
        from optimization.solve.nearest_model import by_model

        found = by_model(instance, best.plan, loss, before, (measure, weight), solver_for(instance, method))
    plan = repair_plan(instance, found.plan, trim=False)
    whole = Rounding(instance, plan, keep_idle=True).rounded(instance.limits.max_risk)
    gap, integer_gap = (
        relative_gap(instance.objective_value(it), optimum * (1 - (best.gap or 0))) for it in (plan, whole)
    )
    termination = WITHIN_TOLERANCE if found.termination == "optimal" else found.termination
    return replace(found, plan=plan, termination=termination, gap=gap, whole=whole, integer_gap=integer_gap)


def _tie_break(instance: Instance, measure: str) -> float:
    """Give the weight of the measure's average over students, against one test that is taken from a school."""
    steepest = max(
        school.weight * float(np.abs(np.diff(curve.measures[measure]) / np.diff(curve.shares)).max(initial=0))
        for school in instance.schools
        for curve in school.curves
    )
    return _TIE_BREAK * float(instance.students.sum()) / len(instance.scenarios) / (steepest or 1)


def _is_a_knapsack(instance: Instance) -> bool:
    """Tell whether each school has one curve, along which the mean and the spending are convex."""
    measures = ["mean", instance.budget.measure]
    is_convex = not any(concave_knots(options[0], measures) for options in instance.options)
    return instance.measure == "risk" and not instance.has_choices and is_convex


def _by_greedy(instance: Instance, best: Choices, loss: float, before: Floats, weight: float) -> list[Choice]:
    """Solve minimax without a model. The loss gives each school a floor, and the rest is a continuous knapsack: the
    budget buys segments of the curves in order of their gain for their cost (Dantzig 1957)."""
    spending, students = instance.budget.measure, instance.students
    levels = instance.weights * instance.values(best, "risk").max(axis=1) + loss
    levels = np.minimum(levels, np.inf if instance.limits.max_risk is None else instance.limits.max_risk)
    steps = CostSteps(instance, spending)
    floors = steps.choices(np.maximum(levels, steps.lowest))
    segments = []
    for school, (floor, had, size) in enumerate(zip(floors, before, students, strict=True)):
        option, part = floor.option, instance.weights[school] * size / students.sum()
        knots = np.unique(np.clip([*option.shares, had / size], floor.share, option.shares[-1]))
        values = np.maximum(had - size * knots, 0) + weight * part * option.at("mean", knots).sum(axis=0)
        costs = np.diff(option.at(spending, knots)[0])
        segments.append(np.array([np.full(len(costs), school), np.diff(knots), -np.diff(values), costs]))
    schools, widths, gains, costs = np.concatenate(segments, axis=1)
    costs = np.maximum(costs, 1e-12)
    order = np.argsort(-gains / costs, kind="stable")
    left = instance.budget.amount - sum(floor.spend(spending) for floor in floors)
    bought = np.clip((left - costs[order].cumsum()) / costs[order] + 1, 0, 1) * (gains[order] > 0)
    added = np.bincount(schools[order].astype(int), bought * widths[order], len(floors))
    return [Choice(floor.option, floor.share + more) for floor, more in zip(floors, added.tolist(), strict=True)]
