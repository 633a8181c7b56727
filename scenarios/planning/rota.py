"""How many students of each class to test in each week."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from des import Scenario
from des.policies.rota import Rota, rotas_by_cohort
from des.policies.screening import screening_days
from des.population.layouts import layout_of
from des.randomness import Draws
from des.timetable import Timetable


def weekly_rota(table: pd.DataFrame, scenarios: Sequence[Scenario]) -> pd.DataFrame:
    """The engine's own queue. In every week with all its days of screening, a school's rows add up to its tests a week,
    or under cohorts to as many of them as there are students in."""
    parts = []
    for name, tests, scenario in zip(table["school"], table["tests_per_week"], scenarios, strict=True):
        label, group_of = _groups(scenario)
        sizes = np.bincount(group_of)
        columns = {
            "school": name,
            "group": [f"{label} {number + 1}" for number in range(len(sizes))],
            "students": sizes,
        }
        for week, students in _due_by_week(scenario, tests).items():
            columns[f"week_{week + 1}"] = np.bincount(group_of[students], minlength=len(sizes))
        parts.append(pd.DataFrame(columns))
    rota = pd.concat(parts, ignore_index=True)
    weeks = sorted((name for name in rota.columns if name.startswith("week_")), key=lambda name: int(name[5:]))
    return rota[["school", "group", "students", *weeks]].astype(dict.fromkeys(weeks, "Int64"))


def _groups(scenario: Scenario) -> tuple[str, np.ndarray]:
    layout, students = layout_of(scenario.school), scenario.school.students
    kind = next((kind for kind in ("class", "year") if kind in layout.group_counts), None)
    if kind is None:
        return "group", np.zeros(students, dtype=int)
    if scenario.school.layout != "network":
        return kind, np.arange(students) % layout.group_counts[kind]
    groups = layout.draw(Draws(0, 0)).groups[kind]
    # Students in no class come last.
    return kind, np.array([groups.group(student) for student in range(students)]) % (groups.count + 1)


def _due_by_week(scenario: Scenario, tests: int) -> dict[int, list[int]]:
    timetable, screening, cohorts = Timetable(scenario.calendar), scenario.screening, scenario.calendar.cohorts
    students = range(scenario.school.students)
    everyone, by_day = Rota(students, {}), {}
    if cohorts != "none" and not screening.tests_off_site:
        by_day = rotas_by_cohort(students, {}, cohorts, layout_of(scenario.school).draw(Draws(0, 0)), timetable)
    due: dict[int, list[int]] = {}
    rounds = len(screening.weekdays)
    for turn, day in enumerate(screening_days(screening, screening.weekdays, timetable)):
        count = (turn + 1) * tests // rounds - turn * tests // rounds
        due.setdefault(day // 7, []).extend(by_day.get(day, everyone).take(count))
    return due
