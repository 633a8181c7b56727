"""Ways to share out a week's tests in a rehearsal. Each is given the results so far, and nothing else."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from des.formatting import some_of
from optimization.curves import Floats
from optimization.errors import RoundingWarning
from scenarios.messages import InputError
from scenarios.options import Rule
from scenarios.workflows.weekly.inputs import PlanInputs
from scenarios.workflows.weekly.planner import forecast_from, plan_week
from scenarios.workflows.weekly.results import WeeklyResults

_STUDENTS_PER_POSITIVE = 5000


class Strategy(NamedTuple):
    """A named way to get each school's tests from the results so far."""

    name: str
    tests: Callable[[WeeklyResults], Floats]
    names_classes: bool = False


def in_proportion(weights: Floats, budget: int, students: Floats) -> Floats:
    """Share out whole tests, at most one for each student. What a school cannot use goes to the others."""
    exact, open_ = np.zeros(len(weights)), weights > 0
    while open_.any():
        exact[open_] = (budget - exact[~open_].sum()) * weights[open_] / weights[open_].sum()
        if not (full := exact > students).any():
            break
        exact[full], open_ = students[full], open_ & ~full
    tests = np.floor(exact + 1e-9)
    tests[np.argsort(tests - exact, kind="stable")[: math.floor(exact.sum() + 1e-6) - int(tests.sum())]] += 1
    return tests


def plain_rule(schools: pd.DataFrame, results: pd.DataFrame, budget: int) -> "pd.Series[float]":
    """Weigh schools by enrolment, plus 5,000 students for each case found in the last week of results."""
    last = results[results["week"] == results["week"].max()].set_index("school")
    cases = (last["positives"] + last["reported_cases"]).reindex(schools["school"], fill_value=0)
    return schools.set_index("school")["students"] + _STUDENTS_PER_POSITIVE * cases


@dataclass(frozen=True)
class Fixed:
    """The same tests in every week."""

    tests: Floats

    def __call__(self, _: WeeklyResults) -> Floats:
        return self.tests


@dataclass(frozen=True)
class Updating:
    """The tests that `update` would order."""

    inputs: PlanInputs
    max_change: str | float | None

    def __call__(self, results: WeeklyResults) -> Floats:
        inputs = self.inputs
        with warnings.catch_warnings(action="ignore", category=RoundingWarning):
            made = plan_week(
                inputs, results, forecast_from(inputs, results), inputs.budget, self.max_change, bisect=True
            )
        return made.solved.table["tests_per_week"].to_numpy(dtype=float)


@dataclass(frozen=True)
class ByRule:
    """Tests in proportion to the weights that a rule gives."""

    name: str
    rule: Rule
    schools: pd.DataFrame
    budget: int

    def __call__(self, results: WeeklyResults) -> Floats:
        names = self.schools["school"].tolist()
        given = self.rule(self.schools.copy(), results.as_table(names), self.budget)
        return in_proportion(self._weights(given, names), self.budget, self.schools["students"].to_numpy(dtype=float))

    def _weights(self, given: object, names: list[str]) -> Floats:
        wanted = f"The rule {self.name} must return a number of at least 0 for each of the {len(names)} schools"
        if isinstance(given, pd.Series) and pd.api.types.is_integer_dtype(given.index):
            given = given.sort_index().tolist()
        if isinstance(given, pd.Series | Mapping):
            by_name = dict(given.items())
            if unknown := [name for name in by_name if name not in names]:
                raise InputError(f"{wanted}. It names others: {some_of(unknown)}.")
            given = [by_name.get(name, 0) for name in names]
        try:
            weights = np.array(given, dtype=float)
        except (TypeError, ValueError):
            weights = np.empty(0)
        if weights.shape != (len(names),) or not (np.isfinite(weights) & (weights >= 0)).all():
            raise InputError(f"{wanted}, not {given!r:.80}.")
        return weights if weights.any() else self.schools["students"].to_numpy(dtype=float)
