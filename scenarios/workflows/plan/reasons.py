"""Why each school gets its share, in terms of its size, R0, incidence, vaccine coverage and level."""

import numpy as np
import pandas as pd

from analysis.findings import Bound, Reason, Trait
from scenarios.workflows.plan.district import District, level_of

# A trait is named once it is this many times the average student's, or one over that.
_NOTABLE_R0, _NOTABLE_INCIDENCE, _NOTABLE_SIZE = 1.05, 1.1, 1.5
_ABOUT_THE_SAME = 0.1
_BOUNDS = {"floor": Bound.FLOOR, "ceiling": Bound.CEILING}


def reasons_for(district: District, table: pd.DataFrame, *, is_minimax: bool) -> list[Reason]:
    """Find each school's reason. Only traits that pull the way the plan went count."""
    scenarios, students = district.typical, table["students"].to_numpy()
    r0 = np.array(
        [np.nan if school.transmission.r0 is None else school.transmission.r0.average for school in scenarios]
    )
    incidence = np.array([school.community.relative_incidence for school in scenarios])
    coverage = np.array([school.vaccination.student_uptake for school in scenarios], dtype=float)
    weight = np.asarray(table.get("weight", np.ones(len(table))))
    size = _standing(students, np.median(students), _NOTABLE_SIZE)
    if district.differ_only_in_size and (table["tests_per_week"] > 0).any():
        size = _standing(students, _size_at_pro_rata(table), 1)
    is_secondary = np.array([level_of(school) == "secondary" for school in scenarios])
    standings = {
        Trait.R0: _standing(r0, _average(r0, students), _NOTABLE_R0),
        Trait.INCIDENCE: _standing(incidence, _average(incidence, students), _NOTABLE_INCIDENCE),
        Trait.SIZE: size,
        Trait.WEIGHT: _standing(weight, np.median(weight), 1.001),
        Trait.UNVACCINATED: _standing(1 - coverage, _average(1 - coverage, students), _NOTABLE_R0),
        Trait.SECONDARY: np.sign(is_secondary - is_secondary.mean()),
    }
    # A small school's share infected varies more, and a test in a large one breaks more chains.
    pulls = standings | {Trait.SIZE: -size if is_minimax else size}
    values = {Trait.R0: r0, Trait.INCIDENCE: incidence, Trait.UNVACCINATED: coverage}
    differing = {trait: column for trait, column in values.items() if len(np.unique(column)) > 1}
    reasons, rows = [], zip(table.to_dict("records"), district.schools.to_dict("records"), strict=True)
    for index, (school, given) in enumerate(rows):
        tests, pro_rata = school["tests_per_week"], school["share_weekly_pro_rata"] * school["students"]
        direction = 0 if abs(tests - pro_rata) < max(1, _ABOUT_THE_SAME * pro_rata) else 1 if tests > pro_rata else -1
        traits = {trait: bool(standings[trait][index] > 0) for trait, pull in pulls.items() if pull[index] == direction}
        bounds = (bound for name, bound in _BOUNDS.items() if pd.notna(given.get(name)) and given[name] == tests)
        figures = {trait: column[index] for trait, column in differing.items() if np.isfinite(column[index])}
        reasons.append(Reason(direction, traits, next(bounds, None), figures))
    return reasons


def _size_at_pro_rata(table: pd.DataFrame) -> float:
    """Where size is all there is, it is measured from the school whose share is nearest to pro rata."""
    distance = (table["share_weekly"] - table["share_weekly_pro_rata"]).abs()
    return float(table.loc[distance[table["tests_per_week"] > 0].idxmin(), "students"])


def _average(values: np.ndarray, students: np.ndarray) -> float:
    known = np.isfinite(values)
    return float(np.average(values[known], weights=students[known])) if known.any() else np.nan


def _standing(values: np.ndarray, usual: float, notable: float) -> np.ndarray:
    return (values > usual * notable).astype(int) - (values < usual / notable)
