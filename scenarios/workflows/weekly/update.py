"""From a plan and all results so far to the coming week's orders."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.findings import (
    BoundRelaxed,
    Caveat,
    IncidenceOffPlan,
    Notice,
    Reason,
    SchoolsMissing,
    TooFewPositives,
    WeekSkipped,
    WeeksMissing,
)
from analysis.forecasting import Outlook
from optimization import Allocation
from scenarios.messages import InputError, note
from scenarios.workflows.weekly.inputs import Basis
from scenarios.workflows.weekly.orders import order_reasons, orders_table, trend_table
from scenarios.workflows.weekly.planner import outlook_on, plan_week
from scenarios.workflows.weekly.record import Record
from scenarios.workflows.weekly.supply import Stores, plan_from_stock

# The district's infection must be this far from its plan's to be worth a word.
_FAR_FROM_PLAN = 2


class UpdateResult(NamedTuple):
    """All that an update found. `week` counts from 1, and `reasons` go with the rows of `orders`."""

    week: int
    orders: pd.DataFrame
    reasons: list[Reason]
    trend: pd.DataFrame
    supply: pd.DataFrame | None
    outlook: Outlook
    solved: Allocation
    cautions: list[Notice]


def update_orders(basis: Basis, given: Record, stores: Stores | None, max_change: str | float | None) -> UpdateResult:
    """Plan the next week that has a round of tests: from the plan's budget, or from `stores` if there are any."""
    record, cautions = given.until(_coming_week(basis, given)), list(_gaps(basis, given))
    outlook, by_week = outlook_on(basis, record), None
    if stores is None:
        made = plan_week(basis, record, outlook, basis.budget, max_change)
    else:
        made, by_week = plan_from_stock(basis, record, outlook, stores, max_change, cautions)
    orders = orders_table(basis, given, record, outlook, made)
    if basis.model.setting.reaches_class and "classes_first" in orders:
        cautions.append(Caveat.CLASSES_ALREADY_COVERED)
    cautions += [*map(BoundRelaxed, made.relaxed), *_surprises(outlook)]
    reasons, trend = order_reasons(basis, outlook, made, orders), trend_table(basis, record, outlook)
    return UpdateResult(record.weeks + 1, orders, reasons, trend, by_week, outlook, made.solved, cautions)


def _coming_week(basis: Basis, record: Record) -> int:
    left = np.flatnonzero(basis.model.has_round[record.weeks :]).tolist()
    if not left:
        raise InputError(f"The results run to week {record.weeks}, and the term has no round of tests after that.")
    if left[0]:
        note(WeekSkipped(record.weeks + 1, record.weeks + left[0] + 1))
    return record.weeks + left[0]


def _gaps(basis: Basis, record: Record) -> Iterator[Notice]:
    if not record.weeks:
        yield Caveat.NO_RESULTS
        return
    sent = np.isfinite(record.tests) | np.isfinite(record.reported)
    if missing := (1 + np.flatnonzero(~sent.any(axis=0) & (basis.model.has_round[: record.weeks] > 0))).tolist():
        yield WeeksMissing(missing)
    if silent := basis.schools["school"][~sent[:, -1]].tolist():
        yield SchoolsMissing(record.weeks, silent)


def _surprises(outlook: Outlook) -> Iterator[Notice]:
    belief = outlook.belief
    planned, used = outlook.model.setting.false_positive_chance.max(), belief.false_positive_chance.max()
    if used < planned:
        yield TooFewPositives(planned, used)
    if abs(np.log(belief.wave)) > np.log(_FAR_FROM_PLAN) + np.sqrt(belief.wave_variance):
        yield IncidenceOffPlan(belief.wave)
