"""What each limit costs: the change in the objective for one more unit of it, where the model is an LP."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from optimization.model.encodings import ENCODINGS, Model, model_options
from optimization.model.instance import Instance
from optimization.model.options import TESTS
from optimization.model.pyomo_model import read_plan, risk_cap_scale
from optimization.solve.solution import Dual
from optimization.solve.solver_interface import SolverResult

_NOISE = 1e-12


def duals_of(model: Model, instance: Instance, result: SolverResult) -> list[Dual]:
    """Read the duals of a solved LP whose objective is scaled as usual.

    Under regret only a user's constraints have any. Other limits also move the best plans that regret is measured from,
    and a dual misses that.
    """
    if result.duals is None:
        return []
    families: list[tuple[str, str | None, list[Any], float]] = []
    if is_priced := instance.best_by_scenario is None:
        families.append(("budget", None, [model.budget], 1))
        families += [("group budget", group, [row], 1) for group, row in model.group_budget.items()]
        if (cap := instance.limits.max_risk) is not None:
            families.append(("max risk", None, list(model.risk_cap.values()), risk_cap_scale(cap)))
        if instance.limits.max_days_missed is not None:
            families.append(("max days missed", None, list(model.days_cap.values()), 1))
    for family in model.component_objects(pyo.Constraint, active=True):
        if family.name not in model.as_built.components:
            families += [("constraint", row.name, [row], 1) for row in family.values()]
    active = (family for family in families if all(row.active for row in family[2]))
    found = [Dual(limit, of, factor * sum(result.duals(rows))) for limit, of, rows, factor in active]
    if is_priced:
        found += _of_floors(model, instance, result) + _of_ceilings(model, instance, result)
    return [
        dual._replace(dual=dual.dual / instance.objective_scale if abs(dual.dual) > _NOISE else 0.0) for dual in found
    ]


def _of_ceilings(model: Model, instance: Instance, result: SolverResult) -> list[Dual]:
    """A curve is cut at its school's ceiling, so the test beyond is priced as a column of its own."""
    if result.reduced_costs is None or not instance.past_ceilings:
        return []
    costs = dict(zip(model.past_ceiling, result.reduced_costs(list(model.past_ceiling.values())), strict=True))
    return [
        Dual("ceiling", school.name, min(costs[school.name], 0) * (choice.share > choice.option.shares[-1] - 1e-7))
        for school, choice in zip(instance.schools, read_plan(model, instance), strict=True)
        if school.name in costs
    ]


def _of_floors(model: Model, instance: Instance, result: SolverResult) -> list[Dual]:
    """A floor is where a school's curve starts, so raising it forces a step along the first segment."""
    if result.reduced_costs is None or not any(options[0].shares[0] for options in instance.options):
        return []
    found = []
    for piece, (option,) in zip(model_options(model, instance, at_every_knot=True), instance.options, strict=True):
        if piece.shares[0] and piece.segments:
            variables, changes = zip(*ENCODINGS[model.encoding].step(model, piece, 0), strict=True)
            cost = float(np.dot(result.reduced_costs(list(variables)), changes))
            found.append(Dual("floor", piece.school, max(cost, 0) / float(np.diff(option.measures[TESTS][0, :2])[0])))
    return found
