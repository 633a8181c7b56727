"""An update's tables: each school's order with its reasons, and the weeks so far."""

from typing import Any

import numpy as np
import pandas as pd

from analysis.outbreaks import Outlook
from optimization.amounts import parse_amount
from optimization.curves import COST, Floats
from scenarios.machinery.messages import counted
from scenarios.machinery.weekly.basis import Basis
from scenarios.machinery.weekly.planner import WeeksPlan, own_bounds
from scenarios.machinery.weekly.record import Record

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
    levels, limits = _levels(basis, outlook, table), _limits_met(basis, made, tests, before)
    table["why"] = [
        " ".join(filter(None, [_last_week(given, school), levels[school], limits[school]])) for school in table.index
    ]
    return table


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


def _last_week(record: Record, school: int) -> str:
    if not record.weeks:
        return ""
    tests, positives, reported = (own[school, -1] for own in (record.tests, record.positives, record.reported))
    if np.isnan(tests) and np.isnan(reported):
        return f"No results for week {record.weeks}."
    found = f"{counted(int(positives), 'positive')} in {counted(int(tests), 'test')}" if tests > 0 else "no tests"
    return f"Week {record.weeks}: {found}" + (f", and {counted(int(reported), 'other case')}." if reported > 0 else ".")


def _levels(basis: Basis, outlook: Outlook, table: pd.DataFrame) -> list[str]:
    """Against pro rata, with those of the school's traits that point the same way."""
    students = basis.model.setting.students
    traits = {
        ("more infection now", "less infection now"): table["relative_infection_now"].to_numpy(),
        ("a higher lasting risk", "a lower lasting risk"): table["relative_lasting_risk"].to_numpy(),
    }
    if basis.objective == "minimax":
        so_far = outlook.belief.on_campus / students
        traits["more infected so far", "fewer infected so far"] = (
            _relative(so_far, students) if so_far.any() else so_far + 1
        )
        traits["outcomes that vary more", "outcomes that vary less"] = _relative(basis.risk_per_mean, students) ** 2
    if "weight" in basis.schools:
        traits["a higher weight", "a lower weight"] = _relative(basis.schools["weight"].fillna(1).to_numpy(), students)
    shares, lines = table["tests_per_week"].to_numpy() / students, []
    for school, level in enumerate(_relative(shares, students) if shares.any() else shares + 1):
        if 1 / _ABOUT <= level <= _ABOUT:
            lines.append("About pro rata.")
            continue
        sign = 1 if level > 1 else -1
        why = [
            words[sign < 0] for words, own in traits.items() if sign * np.log(own[school] + 1e-12) > np.log(_CLEARLY)
        ]
        otherwise = "other schools would gain less, or are at a limit" if sign > 0 else "other schools need them more"
        lines.append(f"{'Above' if sign > 0 else 'Below'} pro rata: {', '.join(why) or otherwise}.")
    return lines


def _limits_met(basis: Basis, made: WeeksPlan, tests: Floats, before: Floats) -> list[str]:
    floor, ceiling = own_bounds(basis)
    by_change = np.abs(tests - before) == made.most_change
    held = {
        "Every student is tested.": tests == basis.model.setting.students,
        "Held at its ceiling.": tests == ceiling,
        "Held at its floor.": (tests == floor) & (floor > 0),
        "Held by the limit on change.": by_change,
        "Its group's budget is spent.": _in_spent_groups(basis, made),
        "It keeps these so that an outbreak would show.": (tests == made.floors) & (tests > 0),
    }
    return [next((text for text, is_held in held.items() if is_held[school]), "") for school in range(len(tests))]


def _in_spent_groups(basis: Basis, made: WeeksPlan) -> Floats:
    """Those with no room for one more test at any of their schools."""
    table, spent = made.solved.table, np.zeros(len(basis.schools))
    for group, given in basis.limits.group_budgets.items():
        members, budget = (basis.schools["group"].str.casefold() == group.casefold()).to_numpy(), parse_amount(given)
        used = table[COST if budget.is_money else "tests_per_week"][members].sum()
        step = used / max(table["tests_per_week"][members].sum(), 1) * (basis.limits.kit_size or 1)
        spent[members] = used + step > budget.per_week(int(table["students"][members].sum()))
    return spent
