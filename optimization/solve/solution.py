"""A plan with the record of how it was found, and the tidying of a solver's rounding error."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from optimization.curves.table import DAYS_MISSED
from optimization.errors import SolverError
from optimization.model.instance import Choices, Instance
from optimization.model.options import Choice

LEXICOGRAPHIC, UNFINISHED = "lexicographic", "unfinished"
# Most solvers' own default, and so what is usually meant by optimal.
OPTIMAL_GAP = 1e-4
# Up to this size, a short search of a MILP in whole tests nearly always finds the best.
MOST_SCHOOLS_FOR_INTEGER_SEARCH = 20
_NEAR_KNOT = 1e-8
_TOLERANCE = 1e-6


class Dual(NamedTuple):
    """The shadow price of one limit."""

    limit: str
    of: str | None  # The group, the school, or the name of a user's constraint.
    dual: float


class SolverStatistics(NamedTuple):
    """The size of a model, and the work of solving it."""

    rows: int | None = None
    columns: int | None = None
    binaries: int | None = None
    nodes: int | None = None
    seconds: float | None = None
    log: str | None = None


@dataclass(frozen=True)
class Solution:
    """A plan, with the record of how it was found."""

    plan: list[Choice]  # In continuous shares.
    formulation: str
    solver: str | None
    termination: str
    gap: float | None
    levelling: str | None = None
    certified: bool = False
    duals: Sequence[Dual] = ()
    statistics: SolverStatistics = field(default_factory=SolverStatistics)
    whole: list[Choice] = field(default_factory=list)  # The same in whole tests, once the last step has been taken.
    integer_gap: float | None = None  # As `gap`, for those: against the best plan in whole tests.
    exceeded: Mapping[str, float] = field(default_factory=dict)
    """By how much those break each constraint of a user's model."""
    custom_objective: tuple[float, float] | None = None
    """The value of a user's own: in whole tests, and in continuous shares."""


def relative_gap(value: float, bound: float) -> float:
    """Give how far the `value` of an objective to be minimised may be above the best, as a share of itself."""
    return (value - bound) / max(abs(value), 1e-12) if value - bound > 1e-12 * abs(value) else 0.0


def repair_plan(instance: Instance, plan: Choices, *, trim: bool) -> list[Choice]:
    """Move near misses onto knots, give back tests that change nothing, and make sure that every limit holds."""
    plan = [_onto_knot(choice) for choice in plan]
    if trim:
        spending = {budget.measure for budget in instance.budgets}
        plan = [
            _without_idle_tests(choice, [m for m in instance.measures_in_play if m not in spending]) for choice in plan
        ]
    for budget in instance.budgets:
        spent = sum(plan[school].spend(budget.measure) for school in budget.schools)
        if spent > budget.amount * (1 + _TOLERANCE) + _TOLERANCE * len(plan):
            raise SolverError(f"The solver's plan spends {budget.worded(spent)}, over its budget, so there is no plan.")
        if spent > budget.amount * (1 + 1e-13):
            _give_back(plan, [*budget.schools], budget.measure, spent - budget.amount)
    limits = instance.limits
    if limits.max_days_missed is not None:
        _require_within(
            "days missed", instance.per_student(instance.values(plan, DAYS_MISSED)).max(), limits.max_days_missed
        )
    if limits.max_risk is not None:
        _require_within("risk", (instance.weights[:, None] * instance.values(plan, "risk")).max(), limits.max_risk)
    return plan


def _onto_knot(choice: Choice) -> Choice:
    shares = choice.option.shares
    nearest = float(shares[np.abs(shares - choice.share).argmin()])
    return Choice(choice.option, nearest) if abs(nearest - choice.share) < _NEAR_KNOT else choice


def _without_idle_tests(choice: Choice, measures: list[str]) -> Choice:
    option, share = choice.option, choice.share
    changes: Any = np.diff(np.concatenate([option.measures[name] for name in measures])).any(axis=0).tolist()
    knot = int(np.searchsorted(option.shares, share))
    while knot > 0 and not changes[min(knot, len(changes)) - 1]:
        knot -= 1
        share = float(option.shares[knot])
    return Choice(option, share)


def _give_back(plan: list[Choice], schools: list[int], measure: str, excess: float) -> None:
    """Take a rounding error from the schools that are between knots, or else from any that have tests to give."""
    above_floor = [s for s in schools if plan[s].spend(measure) > plan[s].option.measures[measure][0, 0] + excess]
    # Where cost is flat, as within a pool, the least saving would take away the whole stretch.
    above_floor = [school for school in above_floor if _last_test_costs(plan[school], measure)] or above_floor
    between_knots = [school for school in above_floor if plan[school].share not in plan[school].option.shares]
    givers = between_knots or above_floor[:1]
    for school in givers:
        option = plan[school].option
        target = plan[school].spend(measure) - excess / len(givers)
        plan[school] = Choice(option, float(np.interp(target, option.measures[measure][0], option.shares)))


def _last_test_costs(choice: Choice, measure: str) -> bool:
    knot = max(int(np.searchsorted(choice.option.shares, choice.share)) - 1, 0)
    return bool(choice.spend(measure) > choice.option.measures[measure][0, knot])


def _require_within(what: str, value: float, cap: float) -> None:
    if value > cap * (1 + 10 * _TOLERANCE) + 1e-9:
        raise SolverError(f"The solver's plan has {what} of {value:g}, over the cap of {cap:g}, so there is no plan.")
