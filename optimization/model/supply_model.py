"""The multi-period Pyomo model: a block of curves for each week, and the stock that links them."""

from collections.abc import Mapping

import pyomo.environ as pyo

from optimization.model.encodings import Model
from optimization.model.instance import Instance
from optimization.model.pyomo_model import add_curves, per_student


def build_supply_model(weeks: Mapping[int, Instance], deliveries: Mapping[int, float], encoding: str) -> Model:
    """Build the model. It has the objective `infections`, and for minimax `lowest_worst`, which comes first."""
    first = next(iter(weeks.values()))
    scale = min(week.objective_scale for week in weeks.values())
    model = pyo.ConcreteModel("supply")
    model.weeks = pyo.Set(initialize=list(weeks))
    model.week = pyo.Block(model.weeks)
    for week, instance in weeks.items():
        add_curves(model.week[week], instance, encoding)
    _carry_stock_over(model, deliveries)
    (case,) = first.scenarios
    infections = sum(
        per_student(model.week[week], instance, "mean", case, weighted=True) for week, instance in weeks.items()
    )
    model.infections = pyo.Objective(expr=scale * infections)
    if first.objective == "minimax":
        weight = {school.name: school.weight for school in first.schools}
        model.worst = pyo.Var()
        model.below_worst = pyo.Constraint(
            list(weight), rule=lambda m, s: scale * weight[s] * sum(m.week[k].risk[s, case] for k in m.weeks) <= m.worst
        )
        model.infections.deactivate()
        model.lowest_worst = pyo.Objective(expr=model.worst)
    return model


def _carry_stock_over(model: Model, deliveries: Mapping[int, float]) -> None:
    """stock[k] = stock[k - 1] + delivery[k] - sum over s of tests[s, k], with stock[k] >= 0."""
    model.stock = pyo.Var(model.weeks, within=pyo.NonNegativeReals)

    def balance(m: Model, week: int) -> object:
        before = 0 if week == m.weeks.first() else m.stock[m.weeks.prev(week)]
        return m.stock[week] == before + deliveries[week] - pyo.quicksum(m.week[week].tests.values())

    model.balance = pyo.Constraint(model.weeks, rule=balance)
