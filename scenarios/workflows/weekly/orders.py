"""An update's tables: each school's order with its reasons, and the weeks so far."""

from typing import Any

import numpy as np
import pandas as pd

from analysis.findings import Bound, Reason, Trait
from analysis.forecasting import Outlook
from optimization.curves import COST, Floats
from optimization.model.amounts import parse_amount
from scenarios.workflows.weekly.inputs import Basis
from scenarios.workflows.weekly.planner import WeeksPlan, own_bounds
from scenarios.workflows.weekly.record import Record

_CLEARLY, _ABOUT = 1.2, 1.1


def orders_table(basis: Basis, given: Record, record: Record, outlook: Outlook, made: WeeksPlan) -> pd.DataFrame:
    """`record` is what was `given`, filled out to the week that is planned."""
    solved, students = made.solved.table, basis.model.setting.students
    tests = solved["tests_per_week"].to_numpy(dtype=float)
    before = record.latest_tests(basis.schools["planned_tests"].to_numpy())
    low, high = outlook.positives_interval(tests)
    tested = np.where(tests > 0, tests, np.nan)
    table = basis.schools.filter(["school", "id", "students", "programme"]).assign(
        tests_per_week=tests.astype(int),
        **solved.filter(["kits", COST]),
        tests_before=before.astype(int),
        change=(tests - before).astype(int),
        expected_positivity=outlook.positivity(tests),
        positivity_low=low / tested,
        positivity_high=high / tested,
        relative_infection_now=_relative(outlook.belief.load / students, students),
        relative_lasting_risk=_relative(outlook.lasting_risk(tests.sum() / students.sum()), students),
    )
    if record.cases_by_class:
        first = [record.classes_first(school, given.weeks) if count else [] for school, count in enumerate(tests)]
        table["classes_first"] = list(map(", ".join, first))
    return table


def order_reasons(basis: Basis, outlook: Outlook, made: WeeksPlan, table: pd.DataFrame) -> list[Reason]:
    """Set each school's order against pro rata, with those of its traits that point the same way."""
    students, tests = basis.model.setting.students, table["tests_per_week"].to_numpy()
    relative = {
        Trait.INFECTED_NOW: table["relative_infection_now"].to_numpy(),
        Trait.LASTING_RISK: table["relative_lasting_risk"].to_numpy(),
    }
    if basis.objective == "minimax":
        so_far = outlook.belief.on_campus / students
        relative[Trait.INFECTED_SO_FAR] = _relative(so_far, students) if so_far.any() else so_far + 1
        relative[Trait.VARIABILITY] = _relative(basis.risk_per_mean, students) ** 2
    if "weight" in basis.schools:
        relative[Trait.WEIGHT] = _relative(basis.schools["weight"].fillna(1).to_numpy(), students)
    floor, ceiling = own_bounds(basis)
    held = {
        Bound.EVERY_STUDENT: tests == students,
        Bound.CEILING: tests == ceiling,
        Bound.FLOOR: (tests == floor) & (floor > 0),
        Bound.CHANGE: np.abs(tests - table["tests_before"].to_numpy()) == made.most_change,
        Bound.GROUP_BUDGET: _in_spent_groups(basis, made),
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


def trend_table(basis: Basis, record: Record, outlook: Outlook) -> pd.DataFrame:
    """With a last row for each school for the week that is planned."""
    loads = np.column_stack([outlook.belief.loads, outlook.belief.load]) / basis.model.setting.students[:, None]
    padded = record.until(record.weeks + 1)
    counts = {"tests": padded.tests, "positives": padded.positives, "reported_cases": padded.reported}
    return pd.DataFrame(
        {
            "school": basis.schools["school"].repeat(padded.weeks).to_numpy(),
            "week": np.tile(np.arange(1, padded.weeks + 1), len(loads)),
            **{name: pd.array(values.ravel(), dtype="Int64") for name, values in counts.items()},
            "estimated_share_infected": np.minimum(loads.ravel(), 1),
        }
    )


def district_by_week(record: Record, outlook: Outlook, table: pd.DataFrame) -> dict[str, Any]:
    tests = table["tests_per_week"].to_numpy(dtype=float)
    (low,), (high,) = outlook.positives_interval(tests, in_all=True)
    done, positives = (np.nansum(counts, axis=0).astype(int).tolist() for counts in (record.tests, record.positives))
    return {
        "expected_positives": {"estimate": float(tests @ table["expected_positivity"]), "low": low, "high": high},
        "results": [
            {"week": week + 1, "tests": count, "positives": positives[week]} for week, count in enumerate(done) if count
        ],
    }


def _relative(values: Floats, students: Floats) -> Floats:
    """To the average student's school."""
    return values / (np.average(values, weights=students) or 1)


def _in_spent_groups(basis: Basis, made: WeeksPlan) -> Floats:
    """Those with no room for one more test at any of their schools."""
    table, spent = made.solved.table, np.zeros(len(basis.schools))
    for group, given in basis.limits.group_budgets.items():
        members, budget = (basis.schools["group"].str.casefold() == group.casefold()).to_numpy(), parse_amount(given)
        used = table[COST if budget.is_money else "tests_per_week"][members].sum()
        step = used / max(table["tests_per_week"][members].sum(), 1) * (basis.limits.kit_size or 1)
        spent[members] = used + step > budget.per_week(int(table["students"][members].sum()))
    return spent
