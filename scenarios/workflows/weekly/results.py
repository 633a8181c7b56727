"""A district's results so far."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.findings import LastWeek
from optimization.curves import Floats, natural_order


@dataclass(frozen=True)
class WeeklyResults:
    """A district's counts by school and week. NaN is a count that the school did not send."""

    tests: Floats
    positives: Floats
    reported: Floats
    cases_by_class: dict[tuple[int, int], Counter[str]]  # By school and week.

    @classmethod
    def empty(cls, schools: int) -> "WeeklyResults":
        none = np.empty((schools, 0))
        return cls(none, none, none, {})

    @property
    def weeks(self) -> int:
        return int(self.tests.shape[1])

    @property
    def has_tests(self) -> bool:
        return bool(np.isfinite(self.tests).any())

    @property
    def has_reports(self) -> bool:
        return bool(np.isfinite(self.reported).any())

    def until(self, week: int) -> "WeeklyResults":
        """Give the weeks before this one, cut or filled out with missing ones."""
        tests, positives, reported = (
            np.hstack([counts[:, :week], np.full((len(counts), max(week - self.weeks, 0)), np.nan)])
            for counts in (self.tests, self.positives, self.reported)
        )
        return WeeklyResults(
            tests, positives, reported, {key: cases for key, cases in self.cases_by_class.items() if key[1] < week}
        )

    def of_schools(self, rows: Sequence[int]) -> "WeeklyResults":
        place = {row: index for index, row in enumerate(rows)}
        classes = {(place[row], week): cases for (row, week), cases in self.cases_by_class.items() if row in place}
        return WeeklyResults(self.tests[list(rows)], self.positives[list(rows)], self.reported[list(rows)], classes)

    def classes_first(self, school: int, week: int) -> list[str]:
        """List the classes with most cases in the week before. Going back further did worse in rehearsals."""
        cases = self.cases_by_class.get((school, week - 1), Counter())
        return sorted(cases, key=lambda name: (-cases[name], natural_order(name)))

    def last_week(self, school: int) -> LastWeek | None:
        """Give a school's counts in the last week, if there is one."""
        counts = self.tests, self.positives, self.reported
        return LastWeek(self.weeks, *(values[school, -1] for values in counts)) if self.weeks else None

    def latest_tests(self, otherwise: Floats) -> Floats:
        """Give each school's tests in the last week in which it sent results and the district tested."""
        latest = otherwise.astype(float)
        for tests in self.tests.T[np.nansum(self.tests, axis=0) > 0]:
            latest = np.where(np.isnan(tests), latest, tests)
        return latest

    def as_table(self, names: Sequence[str]) -> pd.DataFrame:
        """Make a row for each school and week that has results."""
        school, week = np.nonzero(np.isfinite(self.tests) | np.isfinite(self.reported))
        counts = {"tests": self.tests, "positives": self.positives, "reported_cases": self.reported}
        columns = {name: np.nan_to_num(values[school, week]).astype(int) for name, values in counts.items()}
        return pd.DataFrame({"school": np.array(names, dtype=object)[school], "week": week + 1, **columns})
