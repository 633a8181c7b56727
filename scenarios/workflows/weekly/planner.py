"""From a plan and the results so far to one week's tests. Nothing else reaches it, in a rehearsal or for real."""

from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.findings import Bound
from analysis.forecasting import Counts, Forecast, estimate, within_reason
from optimization import Allocation, AllocationError, Method, Problem
from optimization.curves import COST, PER_SCHOOL, Floats
from optimization.model.amounts import parse_amount
from scenarios.messages import InputError
from scenarios.workflows.weekly.inputs import SHARES, PlanInputs
from scenarios.workflows.weekly.results import WeeklyResults

_LEARNING_SHARE_OF_PRO_RATA = 0.2
# Boxes and cadences are too coarse to give each school a little every week.
_WEEKS_TO_LEARN_IN = 4
_GAP = 1e-3
# Where one found case sets off a response to its whole class, a single week's tests soon stop finding new classes.
_SHARE_THAT_FINDS_MOST_CLASSES = 0.1
_CAPS = {"max_risk": Bound.RISK_CAP, "max_days_missed": Bound.DAYS_MISSED_CAP}


class WeekPlan(NamedTuple):
    """One week's allocation, and the bounds that it was solved under."""

    solved: Allocation
    floors: Floats
    most_change: Floats  # Both in tests, by school.
    relaxed: list[Bound]  # Demands that could not be met along with the rest.


def forecast_from(inputs: PlanInputs, results: WeeklyResults) -> Forecast:
    """Filter the results, and forecast from the week after their last."""
    counts, _ = within_reason(inputs.model.setting, counts_of(inputs, results))
    return Forecast(inputs.model, estimate(inputs.model, counts))


def counts_of(inputs: PlanInputs, results: WeeklyResults) -> Counts:
    """Give the results as the filter takes them."""
    called = np.zeros_like(results.tests)
    for school in () if inputs.model.setting.reaches_class else {school for school, _ in results.cases_by_class}:
        called[school] = [len(results.classes_first(school, week + 1)) for week in range(results.weeks)]
    share_called = np.minimum(called * (inputs.class_sizes / inputs.model.setting.students)[:, None], 1)
    return Counts(results.tests, results.positives, results.reported, share_called)


def pro_rata_share(inputs: PlanInputs, budget: str | float) -> float:
    """Give the share of all students whom a budget can test in a week."""
    amount, students = parse_amount(budget), int(inputs.schools["students"].sum())
    if amount.is_money:
        return float(np.interp(amount.value, inputs.measures[COST].sum(axis=0), SHARES))
    return min(amount.per_week(students) / students, 1)


def plan_week(
    inputs: PlanInputs,
    results: WeeklyResults,
    forecast: Forecast,
    budget: str | float,
    max_change: str | float | None = None,
    *,
    bisect: bool = False,
) -> WeekPlan:
    """Allocate a week's tests, relaxing the fewest demands that conflict. The budget and the plan's floors hold.

    With a tolerance, the orders are those nearest to last week's among the nearly best. Bisection then finds the best
    minimax plan where it can; and with `bisect` it does so without a tolerance too, so that no model is built.
    """
    is_separable = not inputs.limits.group_budgets and inputs.limits.max_days_missed is None
    bisects = (bisect or inputs.tolerance) and is_separable and inputs.objective == "minimax"
    method = Method(formulation="bisection" if bisects else "auto", gap=_GAP)
    before = dict(
        zip(inputs.schools["school"], results.latest_tests(inputs.schools["planned_tests"].to_numpy()), strict=True)
    )
    usual, step = pro_rata_share(inputs, budget), most_change(inputs.schools["students"], max_change)
    curves = _curves(inputs, forecast, usual)
    ranges = {
        Bound.SURVEILLANCE: _learning_floors(inputs, results, usual),
        Bound.CHANGE: near_last_week(inputs, results, max_change),
    }
    demands = [cap for name, cap in _CAPS.items() if getattr(inputs.limits, name) is not None]
    demands += [Bound.SURVEILLANCE] + [Bound.CHANGE] * (max_change is not None)
    for aside in (chosen for count in range(len(demands) + 1) for chosen in combinations(demands, count)):
        floors, ceilings = _bounds(inputs, [span for name, span in ranges.items() if name not in aside])
        bounded = curves.assign(floor=np.repeat(floors, len(SHARES)), ceiling=np.repeat(ceilings, len(SHARES)))
        uncapped: dict[str, Any] = {name: None for name, cap in _CAPS.items() if cap in aside}
        try:
            limits = replace(inputs.limits, **uncapped)
            problem = Problem(bounded, budget, inputs.objective, limits=limits, method=method)
            solved = problem.solve_near(before, inputs.tolerance) if inputs.tolerance else problem.solve()
        except AllocationError as conflict:
            failure = conflict
        else:
            return WeekPlan(solved, floors, step, list(aside))
    raise failure


def convex(values: Floats, shares: Floats) -> Floats:
    """Make curves convex along the last axis. Running out of students can bend one, which would need a MILP."""
    slopes = np.maximum.accumulate(np.minimum(np.diff(values) / np.diff(shares), 0), axis=-1)
    fallen = np.cumsum(np.insert(slopes * np.diff(shares), 0, 0, axis=-1), axis=-1)
    return np.asarray(values[..., -1:] + fallen - fallen[..., -1:])


def _curves(inputs: PlanInputs, forecast: Forecast, usual: float) -> pd.DataFrame:
    """Each school's whole term. Lowering the worst school takes weeks, so minimax holds a share to the end of term.
    For `total` only this week's matters: later weeks will be planned afresh, and stand at pro rata."""
    students = inputs.model.setting.students[:, None]
    shares = np.broadcast_to(SHARES, (inputs.model.weeks - forecast.posterior.week, len(students), len(SHARES))).copy()
    if inputs.objective != "minimax":
        shares[1:] = usual
        if inputs.model.setting.reaches_class and usual > 0:
            of_classes, usually = (np.log1p(share / _SHARE_THAT_FINDS_MOST_CLASSES) for share in (SHARES, usual))
            shares[0] = usual * of_classes / usually
    future, so_far = convex(forecast.rest_of_term(shares), SHARES), forecast.posterior.on_campus[:, None]
    values = {
        "share_weekly": np.broadcast_to(SHARES, future.shape),
        "risk": (so_far + future * inputs.risk_per_mean[:, None]) / students,
        "mean": (so_far + future) / students,
        **inputs.measures,
    }
    schools = inputs.schools.filter(["school", *PER_SCHOOL, "programme"])
    repeated = schools.loc[schools.index.repeat(len(SHARES))].reset_index(drop=True)
    return repeated.assign(**{name: column.ravel() for name, column in values.items()})


def _learning_floors(inputs: PlanInputs, results: WeeklyResults, usual: float) -> tuple[Floats, Floats]:
    students = inputs.model.setting.students
    floors = np.floor(_LEARNING_SHARE_OF_PRO_RATA * usual * students)
    floors = np.maximum(floors, usual * students.sum() >= 2 * len(students))
    if inputs.limits.kit_size or inputs.limits.cadence_weeks:
        lately = np.nansum(results.tests[:, 1 - _WEEKS_TO_LEARN_IN :], axis=1)
        floors *= (lately < _WEEKS_TO_LEARN_IN * floors) & (results.weeks >= _WEEKS_TO_LEARN_IN - 1)
    return floors, students


def tolerance_of(given: str | float | None) -> float | None:
    """Read a tolerance, such as `5%` or 0.05."""
    if given is None:
        return None
    text = str(given).strip()
    with suppress(ValueError):
        if 0 <= (share := float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)) <= 1:
            return share
    raise InputError(f"The tolerance is a share of the gain, such as 5% or 0.05; not {given!r}.")


def most_change(students: "pd.Series[int]", max_change: str | float | None) -> Floats:
    """Give the most by which each school's tests may change."""
    if max_change is None:
        return np.full(len(students), np.inf)
    if (amount := parse_amount(max_change, "The limit on change")).is_money:
        raise AllocationError("The limit on change must be an amount of testing, such as 10% or 50, not of money.")
    return np.floor([amount.per_week(size) for size in students])


def near_last_week(inputs: PlanInputs, results: WeeklyResults, max_change: str | float | None) -> tuple[Floats, Floats]:
    """Give the least and most tests that the limit on change allows each school."""
    last = results.latest_tests(inputs.schools["planned_tests"].to_numpy())
    step = most_change(inputs.schools["students"], max_change)
    return last - step, last + step


def _bounds(inputs: PlanInputs, ranges: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """The plan's own floors and ceilings come first, and then the ranges from the last to the first."""
    floor, ceiling = planned_bounds(inputs)
    for least, most in reversed(ranges):
        floor, ceiling = np.clip(least, floor, ceiling), np.clip(most, floor, ceiling)
    return floor, ceiling


def planned_bounds(inputs: PlanInputs) -> tuple[Floats, Floats]:
    """Give the plan's floor and ceiling for each school, in whole tests."""
    students, found = inputs.schools["students"], []
    for name, default in (("floor", 0), ("ceiling", "100%")):
        given = getattr(inputs.limits, name)
        for_all = students.map(parse_amount(default if given is None else given).per_week).astype(float)
        found.append(inputs.schools[name].astype(float).fillna(for_all) if name in inputs.schools else for_all)
    floor = np.minimum(np.ceil(found[0] - 1e-9), students).to_numpy()
    return floor, np.maximum(np.minimum(np.floor(found[1]), students).to_numpy(), floor)
