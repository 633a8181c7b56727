"""How many students of each class to test in each week."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from des import Scenario
from des.preview import Population, due_by_week, population_of
from scenarios.machinery.planning.district import at_share


def weekly_rota(table: pd.DataFrame, scenarios: Sequence[Scenario]) -> pd.DataFrame:
    """The engine's own queue. In every week with all its days of screening, a school's rows add up to its tests a week,
    or under cohorts to as many of them as there are students in."""
    parts = []
    for name, tests, scenario in zip(table["school"], table["tests_per_week"], scenarios, strict=True):
        population = population_of(scenario)
        label, group_of = _groups(population)
        sizes = np.bincount(group_of)
        columns = {
            "school": name,
            "group": [f"{label} {number + 1}" for number in range(len(sizes))],
            "students": sizes,
        }
        for week, students in due_by_week(at_share(scenario, min(tests / population.students, 1)), population).items():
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
