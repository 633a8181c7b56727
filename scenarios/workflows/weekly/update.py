"""From a plan and all results so far to the coming week's orders."""

from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis import findings
from analysis.findings import Caveat, Notice, Reason
from analysis.forecasting import ASSUMED_REPORTED_SHARE, Forecast, within_reason
from des.description import generation_days
from optimization import Allocation
from scenarios.messages import InputError, note
from scenarios.workflows.weekly.inputs import PlanInputs
from scenarios.workflows.weekly.orders import order_reasons, orders_table, trend_table
from scenarios.workflows.weekly.planner import counts_of, forecast_from, plan_week
from scenarios.workflows.weekly.results import WeeklyResults
from scenarios.workflows.weekly.supply import Supply, plan_from_stock

# The district's infection must be this far from its plan's to be worth a word.
_FAR_FROM_PLAN = 2
# Between the generation times of Omicron, where updates gain little, and of the virus of 2020, where they gain much.
_FEWEST_DAYS_TO_FOLLOW = 5


class UpdateResult(NamedTuple):
    """All that an update found. `week` counts from 1, and `reasons` go with the rows of `orders`."""

    week: int
    orders: pd.DataFrame
    reasons: list[Reason]
    trend: pd.DataFrame
    supply: pd.DataFrame | None
    forecast: Forecast
    solved: Allocation
    cautions: list[Notice]


def update_orders(
    inputs: PlanInputs, given: WeeklyResults, supply: Supply | None, max_change: str | float | None
) -> UpdateResult:
    """Plan the next week that has a round of tests: from the plan's budget, or from `supply` if there are any."""
    results, cautions = given.until(_coming_week(inputs, given)), list(_gaps(inputs, given))
    forecast, by_week = forecast_from(inputs, results), None
    if supply is None:
        made = plan_week(inputs, results, forecast, inputs.budget, max_change)
    else:
        made, by_week = plan_from_stock(inputs, results, forecast, supply, max_change, cautions)
    orders = orders_table(inputs, given, results, forecast, made)
    if inputs.model.setting.reaches_class and "classes_first" in orders:
        cautions.append(Caveat.CLASSES_ALREADY_COVERED)
    cautions += [*map(findings.BoundRelaxed, made.relaxed), *_surprises(forecast), *_doubts(inputs, given)]
    cautions += _little_gain(inputs) if orders["tests_per_week"].any() and len(orders) > 1 else []
    reasons, trend = order_reasons(inputs, forecast, made, orders), trend_table(inputs, results, forecast)
    return UpdateResult(results.weeks + 1, orders, reasons, trend, by_week, forecast, made.solved, cautions)


def _coming_week(inputs: PlanInputs, results: WeeklyResults) -> int:
    left = np.flatnonzero(inputs.model.has_round[results.weeks :]).tolist()
    if not left:
        none = "round of tests" if inputs.bought_screening else "school"
        raise InputError(f"The results run to week {results.weeks}, and the term has no {none} after that.")
    if left[0] and inputs.bought_screening:
        note(findings.WeekSkipped(results.weeks + 1, results.weeks + left[0] + 1))
    return results.weeks + left[0]


def _gaps(inputs: PlanInputs, results: WeeklyResults) -> Iterator[Notice]:
    if not results.weeks:
        yield Caveat.NO_RESULTS
        return
    sent = np.isfinite(results.tests) | np.isfinite(results.reported)
    if missing := (1 + np.flatnonzero(~sent.any(axis=0) & (inputs.model.has_round[: results.weeks] > 0))).tolist():
        yield findings.WeeksMissing(missing)
    if silent := inputs.schools["school"][~sent[:, -1]].tolist():
        yield findings.SchoolsMissing(results.weeks, silent)


def _little_gain(inputs: PlanInputs) -> Iterator[Notice]:
    """Find the kinds of plan for which rehearsals have shown weekly orders to be about as good as pro rata."""
    if (days := generation_days(inputs.scenario)) < _FEWEST_DAYS_TO_FOLLOW:
        yield findings.TooFastToFollow(days)
    elif inputs.model.setting.reaches_class:
        yield Caveat.LITTLE_GAIN_WHEN_CLASSES_GO_HOME


def _doubts(inputs: PlanInputs, results: WeeklyResults) -> Iterator[Notice]:
    setting = inputs.model.setting
    if (too_many := within_reason(setting, counts_of(inputs, results))[1]).any():
        cases = np.nansum(results.positives, axis=1) + np.nansum(results.reported, axis=1)
        schools = zip(inputs.schools["school"], cases.astype(int).tolist(), inputs.schools["students"], strict=True)
        yield findings.TooManyCases(list(compress(schools, too_many)))
    if results.has_reports and not setting.reported_share.all():
        yield findings.ReportingAssumed(ASSUMED_REPORTED_SHARE)


def _surprises(forecast: Forecast) -> Iterator[Notice]:
    posterior = forecast.posterior
    planned, used = forecast.model.setting.false_positive_chance.max(), posterior.false_positive_chance.max()
    if used < planned:
        yield findings.TooFewPositives(planned, used)
    if abs(np.log(posterior.import_factor)) > np.log(_FAR_FROM_PLAN) + np.sqrt(posterior.import_factor_variance):
        yield findings.IncidenceOffPlan(posterior.import_factor)
