"""How many students of each class to test in each week."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from des import Scenario
from des.policies.rota import Rota
from des.policies.screening import screening_days
from des.population.layouts import layout_of
from des.randomness import Draws
from des.timetable import Timetable


def weekly_rota(table: pd.DataFrame, scenarios: Sequence[Scenario]) -> pd.DataFrame:
    """The engine's own queue. In every week with a day of screening, a school's rows add up to its tests a week."""
    parts = []
    for name, tests, scenario in zip(table["school"], table["tests_per_week"], scenarios, strict=True):
        label, group_of = _groups(scenario)
        sizes, queue = np.bincount(group_of), Rota(range(len(group_of)), {})
        columns = {
            "school": name,
            "group": [f"{label} {number + 1}" for number in range(len(sizes))],
            "students": sizes,
        }
        for week in _screening_weeks(scenario):
            columns[f"week_{week + 1}"] = np.bincount(group_of[list(queue.take(tests))], minlength=len(sizes))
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


def _screening_weeks(scenario: Scenario) -> list[int]:
    timetable, screening = Timetable(scenario.calendar), scenario.screening
    return sorted({day // 7 for day in screening_days(screening, screening.weekdays, timetable)})
