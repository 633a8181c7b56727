"""The Pyomo model: one function for each family of constraints.

Curves are in the incremental form. `fill[s, o, j]` is the used part of segment j of option o in school s, so that any
measure is its value at the first knot plus the fills times its change over each segment.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from optimization.curves.risk import Floats
from optimization.curves.table import COST, DAYS_MISSED, Curve
from optimization.inputs.instance import Instance
from optimization.inputs.options import TESTS, Choice, concave_knots

Model = Any


def objective_scale(instance: Instance) -> float:
    """Solvers' tolerances are absolute, and coarse for risks near 0.01. This brings the largest value to 100."""
    largest = max(
        weight * float(option.measures[instance.measure].max())
        for weight, own in zip(instance.weights, instance.options, strict=True)
        for option in own
    )
    return 100 / largest if largest else 1.0


def build_model(instance: Instance) -> Model:
    model = pyo.ConcreteModel("allocation")
    model.scale = pyo.Param(initialize=objective_scale(instance))
    add_curves(model, instance)
    _keep_to_the_budgets(model, instance)
    _keep_to_the_caps(model, instance)
    if instance.objective == "minimax":
        _minimise_the_worst_risk(model, instance)
    else:
        _minimise_total_infections(model, instance)
    return model


def add_curves(block: Model, instance: Instance) -> None:
    block.schools = pyo.Set(initialize=[school.name for school in instance.schools])
    block.scenarios = pyo.Set(initialize=instance.scenarios)
    _choose_one_option(block, instance)
    _fill_segments_in_order(block, instance)
    _name_the_measures(block, instance)


def has_integers(model: Model) -> bool:
    return any(not var.is_continuous() and not var.fixed for var in model.component_data_objects(pyo.Var))


def read_plan(model: Model, instance: Instance) -> list[Choice]:
    plan = []
    for school, own in zip(instance.schools, instance.options, strict=True):
        index = max(range(len(own)), key=lambda o: model.chosen[school.name, o].value or 0) if len(own) > 1 else 0
        shares = own[index].shares
        fills = [model.fill[school.name, index, segment].value or 0 for segment in range(len(shares) - 1)]
        plan.append(Choice(own[index], float(shares[0] + np.clip(fills, 0, 1) @ np.diff(shares))))
    return plan


def stays_on_the_curves(model: Model, instance: Instance) -> bool:
    """Whether a solution still holds once its segments are filled in order.

    A user's own constraint or objective can reward filling a later segment first, which no real share of tests does.
    """
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    before = pyo.value(objective)
    for s, o, option in _each_option(instance):
        widths = np.diff(option.shares)
        fills = [model.fill[s, o, j] for j in range(len(widths))]
        used = sum((fill.value or 0) * width for fill, width in zip(fills, widths, strict=True))
        for fill, start, width in zip(fills, option.shares - option.shares[0], widths, strict=False):
            fill.value = float(np.clip((used - start) / width, 0, 1))
    constraints = model.component_data_objects(pyo.Constraint, active=True)
    holds = all(min(constraint.lslack(), constraint.uslack()) > -1e-6 for constraint in constraints)
    return holds and objective.sense * (pyo.value(objective) - before) < 1e-6


def force_onto_the_curves(model: Model, instance: Instance) -> bool:
    """False if it is so already."""
    if len(model.passed) == sum(max(len(option.shares) - 2, 0) for _, _, option in _each_option(instance)):
        return False
    model.del_component("in_order")
    model.del_component("passed")
    _fill_segments_in_order(model, instance, at_every_knot=True)
    return True


def _each_option(instance: Instance) -> Iterator[tuple[str, int, Curve]]:
    for school, own in zip(instance.schools, instance.options, strict=True):
        for index, option in enumerate(own):
            yield school.name, index, option


def _choose_one_option(model: Model, instance: Instance) -> None:
    """sum over o of chosen[s, o] = 1, and fill[s, o, j] <= chosen[s, o]. A school with one option needs neither."""
    counts = {
        school.name: len(own) for school, own in zip(instance.schools, instance.options, strict=True) if len(own) > 1
    }
    segments = [(s, o, j) for s, o, option in _each_option(instance) for j in range(len(option.shares) - 1)]
    model.fill = pyo.Var(pyo.Set(initialize=segments, dimen=3), bounds=(0, 1))
    model.chosen = pyo.Var(
        pyo.Set(initialize=[(s, o) for s in counts for o in range(counts[s])], dimen=2), within=pyo.Binary
    )
    model.one_option = pyo.Constraint(
        list(counts), rule=lambda m, s: sum(m.chosen[s, o] for o in range(counts[s])) == 1
    )
    model.only_if_chosen = pyo.ConstraintList()
    for s, o, j in segments:
        if s in counts:
            model.only_if_chosen.add(model.fill[s, o, j] <= model.chosen[s, o])


def _fill_segments_in_order(model: Model, instance: Instance, *, at_every_knot: bool = False) -> None:
    """fill[after k] <= passed[s, o, k] <= fill[before k], at each knot k where a measure in play bends the wrong way.

    Between such knots the curves are convex, and an optimum fills the earlier, steeper segments first by itself.
    """
    bends = {
        (s, o): list(range(1, len(option.shares) - 1))
        if at_every_knot
        else concave_knots(option, instance.measures_in_play)
        for s, o, option in _each_option(instance)
    }
    model.passed = pyo.Var(
        pyo.Set(initialize=[(*key, k) for key in bends for k in bends[key]], dimen=3), within=pyo.Binary
    )
    model.in_order = pyo.ConstraintList()
    for s, o, option in _each_option(instance):
        for first, end in pairwise([0, *bends[s, o], len(option.shares) - 1]) if bends[s, o] else ():
            for j in range(first, end):
                if first > 0:
                    model.in_order.add(model.fill[s, o, j] <= model.passed[s, o, first])
                if end < len(option.shares) - 1:
                    model.in_order.add(model.passed[s, o, end] <= model.fill[s, o, j])


def _name_the_measures(model: Model, instance: Instance) -> None:
    """share[s], tests[s], cost_per_week[s], risk[s, k], mean[s, k] and days_missed[s, k], as expressions."""
    options = {school.name: own for school, own in zip(instance.schools, instance.options, strict=True)}

    def linear(school: str, lines: list[Floats]) -> Any:
        terms: list[Any] = []
        for o, line in enumerate(lines):
            start = float(line[0])
            terms.append(MonomialTermExpression((start, model.chosen[school, o])) if len(lines) > 1 else start)
            changes = enumerate(np.diff(line).tolist())
            terms += [MonomialTermExpression((change, model.fill[school, o, j])) for j, change in changes if change]
        return LinearExpression(terms)

    def measure(name: str, school: str, scenario: int = 0) -> Any:
        return linear(school, [option.measures[name][scenario] for option in options[school]])

    model.share = pyo.Expression(model.schools, rule=lambda _, s: linear(s, [option.shares for option in options[s]]))
    for name in instance.options[0][0].measures:
        if name in (TESTS, COST):
            expression = pyo.Expression(model.schools, rule=lambda _, s, name=name: measure(name, s))
        else:
            expression = pyo.Expression(
                model.schools,
                model.scenarios,
                rule=lambda _, s, k, name=name: measure(name, s, instance.scenarios.index(k)),
            )
        model.add_component(name, expression)


def _keep_to_the_budgets(model: Model, instance: Instance) -> None:
    """sum over s of tests[s] <= B, or the same in money; and likewise within each group that has a budget."""

    def limit(purse: Any) -> Any:
        spending = model.component(purse.measure)
        return pyo.quicksum(spending[instance.schools[index].name] for index in purse.schools) <= purse.amount

    groups = {purse.group: purse for purse in instance.purses[1:]}
    model.budget = pyo.Constraint(expr=limit(instance.budget))
    model.group_budget = pyo.Constraint(list(groups), rule=lambda _, group: limit(groups[group]))


def _keep_to_the_caps(model: Model, instance: Instance) -> None:
    """w[s] risk[s, k] <= the cap on risk; and sum over s of N[s] days_missed[s, k] / N <= the cap on days missed."""
    limits, weight = instance.limits, {school.name: school.weight for school in instance.schools}
    if (most := limits.max_risk) is not None:
        scale = 100 / (most or 1)
        model.risk_cap = pyo.Constraint(
            model.schools, model.scenarios, rule=lambda m, s, k: scale * weight[s] * m.risk[s, k] <= scale * most
        )
    if limits.max_days_missed is not None:
        model.days_cap = pyo.Constraint(
            model.scenarios, rule=lambda m, k: per_student(m, instance, DAYS_MISSED, k) <= limits.max_days_missed
        )


def per_student(model: Model, instance: Instance, measure: str, scenario: str, weighted: bool = False) -> Any:
    parts = instance.students / instance.students.sum() * (instance.weights if weighted else 1)
    values = model.component(measure)
    return pyo.quicksum(part * values[name, scenario] for name, part in zip(model.schools, parts.tolist(), strict=True))


def _best(instance: Instance) -> dict[str, float]:
    best = np.zeros(len(instance.scenarios)) if instance.best_by_scenario is None else instance.best_by_scenario
    return dict(zip(instance.scenarios, best.tolist(), strict=True))


def _minimise_the_worst_risk(model: Model, instance: Instance) -> None:
    """min z, with scale (w[s] risk[s, k] - best[k]) <= z. `best` is zero unless regret is being minimised."""
    weight, best, scale = (
        {school.name: school.weight for school in instance.schools},
        _best(instance),
        model.scale.value,
    )
    model.worst = pyo.Var()
    model.below_worst = pyo.Constraint(
        model.schools,
        model.scenarios,
        rule=lambda m, s, k: scale * weight[s] * m.risk[s, k] - m.worst <= scale * best[k],
    )
    model.objective = pyo.Objective(expr=model.worst)


def _minimise_total_infections(model: Model, instance: Instance) -> None:
    """min z, with scale (sum over s of w[s] N[s] mean[s, k] / N - best[k]) <= z. One scenario needs no z."""
    best, scale = _best(instance), model.scale.value
    totals = {k: scale * (per_student(model, instance, "mean", k, weighted=True) - best[k]) for k in best}
    if len(totals) == 1:
        model.objective = pyo.Objective(expr=totals[instance.scenarios[0]])
        return
    model.worst = pyo.Var()
    model.below_worst = pyo.Constraint(model.scenarios, rule=lambda m, k: totals[k] <= m.worst)
    model.objective = pyo.Objective(expr=model.worst)
