"""From a scenario and one school's cases to a posterior, a check and the scenario to use next."""

from dataclasses import replace
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.findings import DrawsUnused, Notice, PoliciesNotStored, TermExtended
from des import Scenario
from des.replicates import core_count
from des.settings import DRAWS, require_whole, without_draws
from optimization.curves import Floats
from scenarios.messages import InputError, note
from scenarios.options import DEFAULT_CALIBRATION_RUNS, CalibrateOptions
from scenarios.workflows.calibrate.diagnostics import ENDS, cautions_on, check_of, estimates_of
from scenarios.workflows.calibrate.fitting import Onsets, simulate_over
from scenarios.workflows.calibrate.ranges import Space

_FEWEST_RUNS, _MOST_RUNS, _FEWEST_PERIODS_TO_FORECAST_FROM = 200, 100_000, 2


class CalibrationResult(NamedTuple):
    """All that a calibration found. `held_out` is the forecast of the last cases from those before."""

    posterior: pd.DataFrame
    fit: pd.DataFrame
    scenario: Scenario
    runs: int
    is_near: bool
    estimates: dict[str, dict[str, Any]]
    held_out: dict[str, Any] | None
    cautions: list[Notice]


def fit_to_onsets(base: Scenario, onsets: Onsets, options: CalibrateOptions) -> CalibrationResult:
    """Search the ranges, spend the other runs where the cases point, and keep the nearest runs."""
    if isinstance(options.reported_share, bool | str) or not 0 < options.reported_share <= 1:
        raise InputError(f"The reported share must be above 0 and at most 1, not {options.reported_share!r}.")
    runs = max(require_whole("replicates", options.replicates, 1, _MOST_RUNS), _FEWEST_RUNS)
    if onsets.cases.sum() > base.school.students and "school.students" not in options.vary:
        raise InputError(
            f"There are {onsets.cases.sum():,.0f} cases, and the scenario's school has {base.school.students:,} "
            "students. Set school.students, and give new cases rather than a running total."
        )
    known = _periods_not_held_out(onsets, options.hold_out_days)
    if unused := [key for key in base.draws or () if key not in options.vary]:
        note(DrawsUnused(unused, "fit"))
    base, shortened = _on_the_days_of(without_draws(base), onsets)
    space, first_runs = Space(shortened, options.vary), max(runs // 4, _FEWEST_RUNS // 2)
    if runs >= DEFAULT_CALIBRATION_RUNS and options.jobs is None:
        # The runner judges work by the school's size alone, and these outbreaks may be large.
        options = replace(options, jobs=core_count())
    first = simulate_over(space.everywhere(first_runs), onsets, first_runs, "Searching the ranges", options)
    # The days held out must not narrow what the forecast may draw on.
    possible = [first.fit(onsets.cases[:periods]).scores for periods in (known, None)]
    simulated = simulate_over(space.around(possible, runs - first_runs), onsets, runs - first_runs, "Fitting", options)
    fit, table = simulated.fit(onsets.cases), _periods(onsets)
    table, check = table.join(_band(fit.nearest, "fit")), None
    if known < len(onsets.cases):
        forecast = simulated.forecast(onsets.cases[:known])
        table = table.join(_band(forecast, "forecast").set_axis(table.index[known:]))
        check = check_of(forecast, onsets.cases[known:])
        check["estimates_without_them"] = estimates_of(simulated.fit(onsets.cases[:known]), space)
    estimates = estimates_of(fit, space)
    posterior, medians = pd.DataFrame(space.values(fit.scores)), {key: it["median"] for key, it in estimates.items()}
    fitted = base.changed({DRAWS: space.valid_rows(posterior).to_dict("list"), **medians})
    cautions = [*cautions_on(fit, space, check, runs), *[PoliciesNotStored(base.policy_names())] * bool(base.policies)]
    return CalibrationResult(posterior, table, fitted, runs, not fit.misfit, estimates, check, cautions)


def _periods_not_held_out(onsets: Onsets, days: int | None) -> int:
    count = len(onsets.cases)
    if days is None:
        return count - max(count // 4, 1)
    last_known = onsets.starts[-1] + onsets.days_each - require_whole("hold_out_days", days, 0, 10_000)
    if (known := int((onsets.starts + onsets.days_each <= last_known).sum())) < _FEWEST_PERIODS_TO_FORECAST_FROM:
        raise InputError(f"Holding out {days:,} days leaves too few cases to forecast from. Hold out fewer.")
    return known


def _on_the_days_of(scenario: Scenario, onsets: Onsets) -> tuple[Scenario, Scenario]:
    """With a term that holds the cases; and the same cut off after them, as later days would be run for nothing."""
    calendar, days = scenario.calendar, int(onsets.starts[-1]) + onsets.days_each
    if onsets.first_monday and not calendar.start_date:
        scenario = scenario.changed({"calendar.start_date": onsets.first_monday})
    if days > calendar.term_days:
        note(TermExtended(calendar.term_days, days))
        scenario = scenario.changed({"calendar.term_days": days})
    # A dated slot's part in R0 depends on the length of the term.
    keeps_its_length = any(slot.dates for slot in calendar.timetable)
    return scenario, scenario if keeps_its_length else scenario.changed({"calendar.term_days": days})


def _periods(onsets: Onsets) -> pd.DataFrame:
    monday = onsets.first_monday
    dates = {"date": [monday + timedelta(day) for day in onsets.starts.tolist()]} if monday else {}
    return pd.DataFrame({**dates, "day": onsets.starts, "cases": onsets.cases.astype(int)})


def _band(cases: Floats, name: str) -> pd.DataFrame:
    low, high = np.quantile(cases, ENDS, axis=0, method="inverted_cdf")
    return pd.DataFrame({f"{name}_mean": cases.mean(axis=0), f"{name}_low": low, f"{name}_high": high})
