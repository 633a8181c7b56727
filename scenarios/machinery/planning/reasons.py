"""Why each school gets its share, in terms of its size, R0, incidence and vaccine coverage."""

from typing import Any

import numpy as np
import pandas as pd

from scenarios.machinery.planning.district import District

# A trait is named once it is this many times the average student's, or one over that.
_NOTABLE_R0, _NOTABLE_INCIDENCE, _NOTABLE_SIZE = 1.05, 1.1, 1.5
_ABOUT_THE_SAME = 0.1


def reasons_for(district: District, table: pd.DataFrame, objective: str) -> list[str]:
    """Only traits that pull the way the plan went are given as its reasons."""
    scenarios, is_minimax = district.typical, objective.startswith("minimax")
    students = table["students"].to_numpy()
    r0 = np.array([own.transmission.r0.average if own.transmission.r0 is not None else np.nan for own in scenarios])
    incidence = np.array([own.community.relative_incidence for own in scenarios])
    weight = np.asarray(table.get("weight", np.ones(len(table))))
    # A small school's share infected varies more, and a test in a large one breaks more chains.
    size = _standing(students, np.median(students), _NOTABLE_SIZE)
    if district.differ_only_in_size and (table["tests_per_week"] > 0).any():
        size = _standing(students, _size_at_pro_rata(table), 1)
    traits = [
        (_standing(r0, _average(r0, students), _NOTABLE_R0), "higher R0", "lower R0"),
        (
            _standing(incidence, _average(incidence, students), _NOTABLE_INCIDENCE),
            "higher incidence",
            "lower incidence",
        ),
        (-size, "smaller", "larger") if is_minimax else (size, "larger", "smaller"),
        (_standing(weight, np.median(weight), 1.001), "higher weight", "lower weight"),
    ]
    coverage = np.array([own.vaccination.student_uptake for own in scenarios], dtype=float)
    unvaccinated = _standing(1 - coverage, _average(1 - coverage, students), _NOTABLE_R0)
    traits.append((unvaccinated, "fewer vaccinated", "more vaccinated"))
    otherwise = ("higher risk", "lower risk") if is_minimax else ("tests do more here", "tests do less here")
    reasons = []
    for index, (school, given) in enumerate(
        zip(table.to_dict("records"), district.schools.to_dict("records"), strict=True)
    ):
        pro_rata = school["share_weekly_pro_rata"] * school["students"]
        extra = school["tests_per_week"] - pro_rata
        direction = 0 if abs(extra) < max(1, _ABOUT_THE_SAME * pro_rata) else 1 if extra > 0 else -1
        causes = [words[direction < 0] for standing, *words in traits if standing[index] == direction]
        because = _own_limit(school, given) or ", ".join(causes) or otherwise[direction < 0]
        text = f"{'More' if direction > 0 else 'Fewer'}: {because}" if direction else "About pro rata"
        facts = [f"R0 {r0[index]:.3g}"] * bool(np.isfinite(r0[index])) + [f"incidence \u00d7{incidence[index]:.3g}"]
        facts += [f"{coverage[index]:.0%} vaccinated"] * bool(np.isfinite(coverage[index]))
        reasons.append(text if district.differ_only_in_size else f"{text} ({', '.join(facts)})")
    return reasons


def _size_at_pro_rata(table: pd.DataFrame) -> float:
    """Where size is all there is, it is measured from the school whose share is nearest to pro rata."""
    distance = (table["share_weekly"] - table["share_weekly_pro_rata"]).abs()
    return float(table.loc[distance[table["tests_per_week"] > 0].idxmin(), "students"])


def _own_limit(school: dict[Any, Any], given: dict[Any, Any]) -> str | None:
    held_by = (
        name for name in ("floor", "ceiling") if pd.notna(given.get(name)) and given[name] == school["tests_per_week"]
    )
    return next((f"held at its {name}" for name in held_by), None)


def _average(values: np.ndarray, students: np.ndarray) -> float:
    known = np.isfinite(values)
    return float(np.average(values[known], weights=students[known])) if known.any() else np.nan


def _standing(values: np.ndarray, usual: float, notable: float) -> np.ndarray:
    return (values > usual * notable).astype(int) - (values < usual / notable)
