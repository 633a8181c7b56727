"""The multi-period Pyomo model: a block of curves for each week, and the stock that links them."""

from collections.abc import Mapping

import pyomo.environ as pyo

from optimization.errors import AllocationError, SolverError
from optimization.inputs.instance import Instance
from optimization.inputs.options import Choice
from optimization.solving.encodings import Model
from optimization.solving.pyomo_model import add_curves, per_student, read_plan
from optimization.solving.solvers import Solver

# Where the largest risk is 100. With much less, a solver can find no room for the second solve.
_SLACK = 1e-4


def solve_weeks(
    weeks: Mapping[int, Instance], deliveries: Mapping[int, float], solver: Solver
) -> dict[int, list[Choice]]:
    """Minimax lowers the worst school's term, and then the district's infections."""
    first = next(iter(weeks.values()))
    scale = min(week.objective_scale for week in weeks.values())
    model = pyo.ConcreteModel("supply")
    model.weeks = pyo.Set(initialize=list(weeks))
    model.week = pyo.Block(model.weeks)
    for week, instance in weeks.items():
        add_curves(model.week[week], instance, solver.method.encoding)
    _carry_stock_over(model, deliveries)
    (case,) = first.scenarios
    infections = sum(per_student(model.week[week], own, "mean", case, weighted=True) for week, own in weeks.items())
    model.infections = pyo.Objective(expr=scale * infections)
    if first.objective == "minimax":
        weight = {school.name: school.weight for school in first.schools}
        model.worst = pyo.Var()
        model.below_worst = pyo.Constraint(
            list(weight), rule=lambda m, s: scale * weight[s] * sum(m.week[k].risk[s, case] for k in m.weeks) <= m.worst
        )
        model.infections.deactivate()
        model.lowest_worst = pyo.Objective(expr=model.worst)
        _solve(model, solver)
        model.worst.setub(model.worst.value + _SLACK)
        model.lowest_worst.deactivate()
        model.infections.activate()
    _solve(model, solver)
    return {week: read_plan(model.week[week], instance) for week, instance in weeks.items()}


def _carry_stock_over(model: Model, deliveries: Mapping[int, float]) -> None:
    """stock[k] = stock[k - 1] + delivery[k] - sum over s of tests[s, k], with stock[k] >= 0."""
    model.stock = pyo.Var(model.weeks, within=pyo.NonNegativeReals)

    def balance(m: Model, week: int) -> object:
        before = 0 if week == m.weeks.first() else m.stock[m.weeks.prev(week)]
        return m.stock[week] == before + deliveries[week] - pyo.quicksum(m.week[week].tests.values())

    model.balance = pyo.Constraint(model.weeks, rule=balance)


def _solve(model: Model, solver: Solver) -> None:
    ending = solver.solve(model)
    if ending.termination == "infeasible":
        raise AllocationError("No plan is possible: by some week, the floors need more tests than have been delivered.")
    if ending.termination != "optimal":
        raise SolverError("The time limit passed before the best use of the supply was found. Allow more time.")
