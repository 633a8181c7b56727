"""A week that is planned from deliveries and stock, and not from a fixed budget."""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.outbreaks import Outlook
from des.settings import require_whole
from optimization.amounts import parse_amount
from optimization.curves import COST, Floats
from scenarios.machinery.messages import InputError, some_of
from scenarios.machinery.weekly.basis import SHARES, Basis
from scenarios.machinery.weekly.planner import WeeksPlan, near_last_week, own_bounds, plan_week
from scenarios.machinery.weekly.record import Record
from scenarios.machinery.weekly.stock import spend_by_week


class Stores(NamedTuple):
    arrivals: Floats | None
    """By week of term. By default, the plan's weekly budget."""
    stock: int | None
    first_monday: date | None


def plan_from_stock(
    basis: Basis, record: Record, outlook: Outlook, stores: Stores, max_change: str | float | None, cautions: list[str]
) -> tuple[WeeksPlan, pd.DataFrame]:
    """With the district's tests and stock by week. Adds to `cautions`."""
    arrivals, stock, monday = stores
    deliveries = _deliveries(basis, record, arrivals, stock, cautions)
    spending = spend_by_week(basis, outlook, deliveries, near_last_week(basis, record, max_change))
    spending[0] = max(spending[0], needed := _for_the_floors(basis, deliveries[0]))
    if len(short := np.flatnonzero((spending < needed) & (basis.model.has_round[record.weeks :] > 0))):
        weeks = some_of((record.weeks + 1 + short).tolist())
        cautions.append(f"The supply will not cover the plan's floors in week {weeks}.")
    made = plan_week(basis, record, outlook, int(spending[0]), max_change)
    spending[0] -= made.solved.unspent
    return made, _supply_table(basis, record.weeks, deliveries, spending, monday)


def _deliveries(
    basis: Basis, record: Record, arrivals: Floats | None, stock: int | None, cautions: list[str]
) -> Floats:
    """By week from the coming one, whose own includes the stock."""
    if arrivals is None:
        budget, students = parse_amount(basis.budget), int(basis.schools["students"].sum())
        # What money buys depends on the mix of programmes, which the plan has settled.
        per_test = _price_of_a_test(basis) if budget.is_money else 1
        weekly = np.floor(min(budget.per_week(students) / per_test, students) + 1e-6)
        arrivals = weekly * basis.model.has_round
    if stock is None:
        delivered, done = int(arrivals[: record.weeks].sum()), int(np.nansum(record.tests))
        stock = max(delivered - done, 0)
        if record.weeks:
            cautions.append(
                f"The stock is taken to be {stock:,}: {delivered:,} tests were delivered in earlier weeks, and the "
                f"results show {done:,} done. If that is not what is in hand, give --stock."
            )
    deliveries = arrivals[record.weeks :].copy()
    deliveries[0] += require_whole("stock", stock, 0, 10**9)
    return deliveries


def _price_of_a_test(basis: Basis) -> float:
    tests, students = np.maximum(basis.schools["planned_tests"].to_numpy(), 1e-3), basis.model.setting.students
    costs = [np.interp(share, SHARES, own) for share, own in zip(tests / students, basis.measures[COST], strict=True)]
    return max(float(sum(costs) / tests.sum()), 1e-9)


def _for_the_floors(basis: Basis, in_hand: float) -> int:
    box = basis.limits.kit_size or 1
    needed = int(box * np.ceil(own_bounds(basis)[0] / box).sum())
    if in_hand < needed:
        raise InputError(f"The plan's floors need {needed:,} tests this week, and only {in_hand:,.0f} are in hand.")
    return needed


def _supply_table(basis: Basis, first: int, deliveries: Floats, spending: Floats, monday: date | None) -> pd.DataFrame:
    weeks, incidence = range(first, len(basis.weeks)), basis.model.setting.incidence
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
