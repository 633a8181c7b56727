"""How many students of each class to test in each week."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from des import Scenario
from des.policies.shifts import Schedule
from des.population.layouts import layout_of
from des.population.people import Population
from des.randomness import Draws
from des.timetable import Timetable

_ANY_DRAWS = Draws(0, 0)


def weekly_rota(table: pd.DataFrame, scenarios: Sequence[Scenario]) -> pd.DataFrame:
    """The engine's own queue. In every week with all its days of screening, a school's rows add up to its tests a week,
    or under cohorts to as many of them as there are students in."""
    parts = []
    for name, tests, scenario in zip(table["school"], table["tests_per_week"], scenarios, strict=True):
        # Classes and years are the same in every replicate. Buses and break groups are not: this is one example.
        population = layout_of(scenario.school).draw(_ANY_DRAWS)
        label, group_of = _groups(population)
        sizes = np.bincount(group_of)
        columns = {
            "school": name,
            "group": [f"{label} {number + 1}" for number in range(len(sizes))],
            "students": sizes,
        }
        for week, students in _due_by_week(scenario, population, tests).items():
            columns[f"week_{week + 1}"] = np.bincount(group_of[students], minlength=len(sizes))
        parts.append(pd.DataFrame(columns))
    rota = pd.concat(parts, ignore_index=True)
    weeks = sorted((name for name in rota.columns if name.startswith("week_")), key=lambda name: int(name[5:]))
    return rota[["school", "group", "students", *weeks]].astype(dict.fromkeys(weeks, "Int64"))


def _groups(population: Population) -> tuple[str, np.ndarray]:
    kind = next((kind for kind in ("class", "year") if kind in population.groups), None)
    if kind is None:
        return "group", np.zeros(population.students, dtype=int)
    groups = population.groups[kind]
    # Students in no class come last.
    return kind, np.array(list(map(groups.group, range(population.students)))) % (groups.count + 1)


def _due_by_week(scenario: Scenario, population: Population, tests: int) -> dict[int, list[int]]:
    schedule = Schedule(scenario.screening, scenario.calendar.cohorts, Timetable(scenario.calendar))
    due: dict[int, list[int]] = {}
    shifts = schedule.shifts(population, _ANY_DRAWS)
    fair_shares, owed = tests * np.array([shift.share_of_programme for shift in shifts]), np.zeros(len(shifts))
    for week in sorted({day // 7 for shift in shifts for day in shift.days}):
        # The engine rounds each shift's tests afresh in every replicate. In the one real term, they take turns.
        owed += fair_shares
        whole = np.floor(fair_shares + 1e-9)
        whole[np.argsort(whole - owed, kind="stable")[: tests - int(whole.sum())]] += 1
        owed -= whole
        due[week] = []
        for shift, this_week in zip(shifts, whole.tolist(), strict=True):
            shift.tests = this_week
            for turn, day in enumerate(shift.days):
                if day // 7 == week:
                    due[week] += shift.next_due(day, shift.capacity(turn, 0.0), [])
    return due
