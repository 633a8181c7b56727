"""A week that is planned from deliveries and stock: how many tests to use now, and how many to keep."""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.findings import FloorsUncovered, Notice, StockAssumed
from analysis.forecasting import Forecast
from des.settings import require_whole
from optimization import allocate_by_week
from optimization.curves import COST, Floats
from optimization.model.amounts import parse_amount
from scenarios.messages import InputError
from scenarios.workflows.weekly.inputs import SHARES, PlanInputs
from scenarios.workflows.weekly.planner import WeekPlan, convex, near_last_week, plan_week, planned_bounds
from scenarios.workflows.weekly.results import WeeklyResults

_KNOTS = np.linspace(0, 1, 5)
_PASSES = 6
# A forecast is too rough to stake a whole week on. So each week uses at least this share of an even spread of the
# supply, and a gain counts for a little less with each week's wait.
_LEAST_OF_EVEN, _WORTH_A_WEEK_LATER = 0.5, 0.95
# Only the district's total is taken from this model, so schools of like risk can stand together.
_MOST_BANDS = 24


class Supply(NamedTuple):
    """The tests in stock, and those to be delivered."""

    arrivals: Floats | None  # By week of term. By default, the plan's weekly budget.
    stock: int | None
    first_monday: date | None


def plan_from_stock(
    inputs: PlanInputs,
    results: WeeklyResults,
    forecast: Forecast,
    supply: Supply,
    max_change: str | float | None,
    cautions: list[Notice],
) -> tuple[WeekPlan, pd.DataFrame]:
    """Plan a week from the supply, and tabulate the district's tests and stock by week. Adds to `cautions`."""
    arrivals, stock, monday = supply
    deliveries = _deliveries(inputs, results, arrivals, stock, cautions)
    spending = spend_by_week(inputs, forecast, deliveries, near_last_week(inputs, results, max_change))
    spending[0] = max(spending[0], needed := _for_the_floors(inputs, deliveries[0]))
    if len(short := np.flatnonzero((spending < needed) & (inputs.model.has_round[results.weeks :] > 0))):
        cautions.append(FloorsUncovered((results.weeks + 1 + short).tolist()))
    made = plan_week(inputs, results, forecast, int(spending[0]), max_change)
    spending[0] -= made.solved.unspent
    return made, _supply_table(inputs, results.weeks, deliveries, spending, monday)


def _deliveries(
    inputs: PlanInputs, results: WeeklyResults, arrivals: Floats | None, stock: int | None, cautions: list[Notice]
) -> Floats:
    """By week from the coming one, whose own includes the stock."""
    if arrivals is None:
        budget, students = parse_amount(inputs.budget), int(inputs.schools["students"].sum())
        # What money buys depends on the mix of programmes, which the plan has settled.
        per_test = _price_of_a_test(inputs) if budget.is_money else 1
        weekly = np.floor(min(budget.per_week(students) / per_test, students) + 1e-6)
        arrivals = weekly * inputs.model.has_round
    if stock is None:
        delivered, done = int(arrivals[: results.weeks].sum()), int(np.nansum(results.tests))
        stock = max(delivered - done, 0)
        if results.weeks:
            cautions.append(StockAssumed(stock, delivered, done))
    deliveries = arrivals[results.weeks :].copy()
    deliveries[0] += require_whole("stock", stock, 0, 10**9)
    return deliveries


def _price_of_a_test(inputs: PlanInputs) -> float:
    tests, students = np.maximum(inputs.schools["planned_tests"].to_numpy(), 1e-3), inputs.model.setting.students
    costs = [
        np.interp(share, SHARES, curve) for share, curve in zip(tests / students, inputs.measures[COST], strict=True)
    ]
    return max(float(sum(costs) / tests.sum()), 1e-9)


def _for_the_floors(inputs: PlanInputs, in_hand: float) -> int:
    box = inputs.limits.kit_size or 1
    needed = int(box * np.ceil(planned_bounds(inputs)[0] / box).sum())
    if in_hand < needed:
        raise InputError(f"The plan's floors need {needed:,} tests this week, and only {in_hand:,.0f} are in hand.")
    return needed


def _supply_table(
    inputs: PlanInputs, first: int, deliveries: Floats, spending: Floats, monday: date | None
) -> pd.DataFrame:
    weeks, incidence = range(first, len(inputs.weeks)), inputs.model.setting.incidence
    used = np.minimum(np.cumsum(spending), np.cumsum(deliveries))
    tests, stock_after = np.diff(used, prepend=0).astype(int), (np.cumsum(deliveries) - used).astype(int)
    return pd.DataFrame(
        {
            "week": [week + 1 for week in weeks],
            **({"monday": [monday + timedelta(7 * week) for week in weeks]} if monday else {}),
            "relative_incidence": incidence[first:] / incidence[first],
            "available": tests + stock_after,
            "tests": tests,
            "stock_after": stock_after,
        }
    )


def spend_by_week(inputs: PlanInputs, forecast: Forecast, deliveries: Floats, near: tuple[Floats, Floats]) -> Floats:
    """Choose the tests to use in each week from the coming one, whose delivery includes the stock in hand.

    `near` is the least and the most that the limit on change allows each school in that week.

    One week's tests change what the next week's are worth. So each week's curves hold the other weeks at a trial
    plan, which moves toward the model's answer by a smaller step in each pass.
    """
    students, has_round = inputs.model.setting.students, inputs.model.has_round[forecast.posterior.week :]
    weeks = np.flatnonzero(has_round)
    floor, ceiling = planned_bounds(inputs)
    even = min(deliveries.sum() / len(weeks) / students.sum(), 1)
    ceilings = np.tile(ceiling, (len(weeks), 1))
    floors = np.tile(np.clip(np.ceil(_LEAST_OF_EVEN * even * students), floor, ceiling), (len(weeks), 1))
    floors[0], ceilings[0] = (np.clip(np.clip(bound[0], *near), floor, ceiling) for bound in (floors, ceilings))
    path = np.full((len(has_round), len(students)), even) * has_round[:, None]
    order = np.argsort(forecast.rest_of_term(path[:, :, None])[:, 0] / students, kind="stable")
    band = np.empty(len(students), dtype=int)
    band[order] = np.arange(len(students)) * min(_MOST_BANDS, len(students)) // len(students)
    floors, ceilings = (np.array([np.bincount(band, week) for week in bound], float) for bound in (floors, ceilings))
    bounds, sizes = {"floor": _affordable(floors, deliveries, weeks), "ceiling": ceilings}, np.bincount(band, students)
    for done in range(_PASSES):
        curves = _curves(inputs, forecast, path, weeks, band)
        curves = curves.assign(**{name: np.repeat(bound.ravel(), len(_KNOTS)) for name, bound in bounds.items()})
        solved = allocate_by_week(curves, dict(enumerate(deliveries.tolist())), inputs.objective)
        shares = solved["share_weekly"].to_numpy().reshape(len(weeks), len(sizes))[:, band]
        path[weeks] += (shares - path[weeks]) * 2 / (done + 2)
    box, delivered = inputs.limits.kit_size or 1, np.cumsum(deliveries)
    used = box * np.minimum(np.ceil(np.cumsum(path @ students) / box - 1e-3), delivered // box)
    return np.diff(used, prepend=0)


def _affordable(floors: Floats, deliveries: Floats, weeks: np.ndarray) -> Floats:
    """By week with a round, and band. A week that the stock cannot cover has smaller floors."""
    kept: list[Floats] = []
    for week, wanted in zip(weeks, floors, strict=True):
        in_stock = deliveries[: week + 1].sum() - np.sum(kept)
        kept.append(np.floor(wanted * min(in_stock / max(wanted.sum(), 1), 1)))
    return np.array(kept)


def _curves(inputs: PlanInputs, forecast: Forecast, path: Floats, weeks: np.ndarray, band: np.ndarray) -> pd.DataFrame:
    students = inputs.model.setting.students
    weights = inputs.schools["weight"].fillna(1).to_numpy() if "weight" in inputs.schools else 1
    trials = np.repeat(path[:, :, None], len(weeks) * len(_KNOTS) + 1, axis=2)
    for place, week in enumerate(weeks):
        trials[week, :, place * len(_KNOTS) : (place + 1) * len(_KNOTS)] = _KNOTS
    future, sizes = forecast.rest_of_term(trials), np.bincount(band, students)
    columns = {}
    for name, factor in (("mean", 1), ("risk", inputs.risk_per_mean)):
        term = (weights * (forecast.posterior.on_campus + factor * future.T)).T
        term = np.array([term[band == number].sum(axis=0) for number in range(len(sizes))]) / sizes[:, None]
        changes = (term[:, :-1] - term[:, -1:]).reshape(len(sizes), len(weeks), len(_KNOTS))
        values = convex(changes, _KNOTS) * _WORTH_A_WEEK_LATER ** weeks[:, None] + term[:, -1:, None] / len(weeks)
        # Raising every curve alike changes no plan, and keeps them all above zero.
        columns[name] = (values - min(values.min(), 0)).transpose(1, 0, 2).ravel()
    week, bands, knot = np.indices((len(weeks), len(sizes), len(_KNOTS))).reshape(3, -1)
    return pd.DataFrame(
        {"week": weeks[week], "school": bands, "students": sizes[bands], "share_weekly": _KNOTS[knot], **columns}
    )
