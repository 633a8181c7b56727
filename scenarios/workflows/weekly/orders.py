"""An update's tables: each school's order with its reasons, and the weeks so far."""

from typing import Any

import numpy as np
import pandas as pd

from analysis.findings import Bound, Reason, Trait
from analysis.forecasting import Forecast
from optimization.curves import COST, Floats
from optimization.model.amounts import parse_amount
from scenarios.workflows.weekly.inputs import PlanInputs
from scenarios.workflows.weekly.planner import WeekPlan, planned_bounds
from scenarios.workflows.weekly.results import WeeklyResults

_CLEARLY, _ABOUT = 1.2, 1.1


def orders_table(
    inputs: PlanInputs, given: WeeklyResults, results: WeeklyResults, forecast: Forecast, made: WeekPlan
) -> pd.DataFrame:
    """Tabulate each school's order and forecast. `results` are those `given`, filled out to the planned week."""
    solved, students = made.solved.table, inputs.model.setting.students
    tests = solved["tests_per_week"].to_numpy(dtype=float)
    before = results.latest_tests(inputs.schools["planned_tests"].to_numpy())
    low, high = forecast.positives_interval(tests)
    fewest, most = forecast.cases_interval()
    tested = np.where(tests > 0, tests, np.nan)
    table = inputs.schools.filter(["school", "id", "students", "programme", "interventions"]).assign(
        tests_per_week=tests.astype(int),
        **solved.filter(["kits", COST]),
        tests_before=before.astype(int),
        change=(tests - before).astype(int),
        expected_positivity=forecast.positivity(tests),
        positivity_low=low / tested,
        positivity_high=high / tested,
        expected_cases=forecast.reported_cases(),
        cases_low=fewest,
        cases_high=most,
        relative_infection_now=_relative(forecast.posterior.undetected_cases / students, students),
        relative_lasting_risk=_relative(forecast.lasting_risk(tests.sum() / students.sum()), students),
    )
    if not (inputs.bought_screening or tests.any()):
        table["expected_positivity"] = np.nan
    elif results.cases_by_class:
        first = [results.classes_first(school, given.weeks) if count else [] for school, count in enumerate(tests)]
        table["classes_first"] = list(map(", ".join, first))
    return table


def order_reasons(inputs: PlanInputs, forecast: Forecast, made: WeekPlan, table: pd.DataFrame) -> list[Reason]:
    """Set each school's order against pro rata, with those of its traits that point the same way."""
    students, tests = inputs.model.setting.students, table["tests_per_week"].to_numpy()
    relative = {
        Trait.INFECTED_NOW: table["relative_infection_now"].to_numpy(),
        Trait.LASTING_RISK: table["relative_lasting_risk"].to_numpy(),
    }
    if inputs.objective == "minimax":
        so_far = forecast.posterior.on_campus / students
        relative[Trait.INFECTED_SO_FAR] = _relative(so_far, students) if so_far.any() else so_far + 1
        relative[Trait.VARIABILITY] = _relative(inputs.risk_per_mean, students) ** 2
    if "weight" in inputs.schools:
        relative[Trait.WEIGHT] = _relative(inputs.schools["weight"].fillna(1).to_numpy(), students)
    floor, ceiling = planned_bounds(inputs)
    held = {
        Bound.EVERY_STUDENT: tests == students,
        Bound.CEILING: tests == ceiling,
        Bound.FLOOR: (tests == floor) & (floor > 0),
        Bound.CHANGE: np.abs(tests - table["tests_before"].to_numpy()) == made.most_change,
        Bound.GROUP_BUDGET: _in_spent_groups(inputs, made),
        Bound.SURVEILLANCE: (tests == made.floors) & (tests > 0),
    }
    reasons = []
    for school, level in enumerate(_relative(tests / students, students) if tests.any() else tests + 1):
        sign = 0 if 1 / _ABOUT <= level <= _ABOUT else 1 if level > 1 else -1
        clear = (
            trait for trait, values in relative.items() if sign * np.log(values[school] + 1e-12) > np.log(_CLEARLY)
        )
        held_by = next((bound for bound, is_held in held.items() if is_held[school]), None)
        reasons.append(Reason(sign, dict.fromkeys(clear, sign > 0), held_by, {}))
    return reasons


def trend_table(inputs: PlanInputs, results: WeeklyResults, forecast: Forecast) -> pd.DataFrame:
    """Tabulate each school's results and estimated infection by week, the planned one included."""
    past_undetected_cases = (
        np.column_stack([forecast.posterior.past_undetected_cases, forecast.posterior.undetected_cases])
        / inputs.model.setting.students[:, None]
    )
    padded = results.until(results.weeks + 1)
    counts = {"tests": padded.tests, "positives": padded.positives, "reported_cases": padded.reported}
    return pd.DataFrame(
        {
            "school": inputs.schools["school"].repeat(padded.weeks).to_numpy(),
            "week": np.tile(np.arange(1, padded.weeks + 1), len(past_undetected_cases)),
            **{name: pd.array(values.ravel(), dtype="Int64") for name, values in counts.items()},
            "estimated_share_infected": np.minimum(past_undetected_cases.ravel(), 1),
        }
    )


def district_by_week(results: WeeklyResults, forecast: Forecast, table: pd.DataFrame) -> dict[str, Any]:
    """Sum the district's results by week, and the positives and cases to expect."""
    tests = table["tests_per_week"].to_numpy(dtype=float)
    (low,), (high,) = forecast.positives_interval(tests, in_all=True)
    done, positives = (np.nansum(counts, axis=0).astype(int).tolist() for counts in (results.tests, results.positives))
    by_week = [{"week": week + 1, "tests": n, "positives": positives[week]} for week, n in enumerate(done) if n]
    expected = {"estimate": float(tests @ forecast.positivity(tests)), "low": low, "high": high}
    (fewest,), (most,) = forecast.cases_interval(in_all=True)
    reported = pd.DataFrame(results.reported).sum(min_count=1).dropna()
    return {
        "expected_positives": expected,
        "results": by_week,
        "expected_cases": {"estimate": float(table["expected_cases"].sum()), "low": fewest, "high": most},
        "reported_cases": [{"week": week + 1, "cases": int(cases)} for week, cases in reported.items()],
    }


def _relative(values: Floats, students: Floats) -> Floats:
    """To the average student's school."""
    return values / (np.average(values, weights=students) or 1)


def _in_spent_groups(inputs: PlanInputs, made: WeekPlan) -> Floats:
    """Those with no room for one more test at any of their schools."""
    table, spent = made.solved.table, np.zeros(len(inputs.schools))
    for group, given in inputs.limits.group_budgets.items():
        members, budget = (inputs.schools["group"].str.casefold() == group.casefold()).to_numpy(), parse_amount(given)
        used = table[COST if budget.is_money else "tests_per_week"][members].sum()
        step = used / max(table["tests_per_week"][members].sum(), 1) * (inputs.limits.kit_size or 1)
        spent[members] = used + step > budget.per_week(int(table["students"][members].sum()))
    return spent
