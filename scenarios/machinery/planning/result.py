"""A finished plan."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from analysis import Check
from des.utilities import Displayed, Part
from optimization import Allocation, Problem
from scenarios.machinery.files.output import Content, write_results
from scenarios.machinery.planning.curve_tables import samples_table
from scenarios.machinery.planning.district import District
from scenarios.machinery.planning.grid_curves import Grid
from scenarios.machinery.planning.schedule import Rounds, rounds_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Plan(Displayed):
    """What `plan` returns.

    Attributes:
        allocation: A row for each school, with its tests and risks, as in `allocation.csv`.
        curves: Each school's risk at 21 levels of testing, as in `curves.csv`.
        check: Each school's outcomes on fresh seeds. The district's are in `summary["check"]`.
        summary: The contents of `summary.json`: the version, the seed, every setting and the main figures.
        problem: The allocation problem, for further questions such as `problem.frontier()`.
        solved: How the problem was solved.
        checked: The runs behind `check`.
        responses: The plan under other ways to respond to a positive result, if they were tried.
    """

    allocation: pd.DataFrame
    curves: pd.DataFrame
    check: pd.DataFrame
    summary: dict[str, Any]
    problem: Problem
    solved: Allocation
    checked: Check
    responses: pd.DataFrame | None
    _district: District
    _grid: Grid | Callable[[], Grid]

    @property
    def verdict(self) -> str:
        """`better than pro rata`, `no better than pro rata` or `not reliable`. `summary["grounds"]` says why."""
        return self.summary["verdict"]

    def samples(self) -> pd.DataFrame:
        """Runs of every school at all 21 levels, for `optimization.fit_curves`.

        With `curves="grid"` they are the runs behind the curves. Otherwise they are simulated now.
        """
        return samples_table(self._district, (self._grid() if callable(self._grid) else self._grid).samples())

    def rota(self) -> pd.DataFrame:
        """How many students of each class to test in each week."""
        return self._rounds.rota.copy()

    def schedule(self) -> pd.DataFrame:
        """How many tests each school does on each date."""
        return self._rounds.schedule.copy()

    def plot(self) -> "Figure":
        """Each school's risk under this plan, beside its risk when tests are shared by enrolment."""
        from analysis.figures import before_and_after

        return before_and_after(self.allocation)

    def _parts(self) -> list[Part]:
        from scenarios.machinery.planning.display import plan_in_short
        from scenarios.machinery.planning.documents import cautions_for

        return [*plan_in_short(self), *(f"Caution: {text}" for text in cautions_for(self))]

    @cached_property
    def _rounds(self) -> Rounds:
        table = self.allocation
        return rounds_of(table["school"], table["tests_per_week"], self._district.under(table.get("programme")))

    def write(self, folder: str | Path) -> None:
        """Write the files that the command does into `folder`. All of them are replaced, or none."""
        write_results(folder, self.files())

    def files(self) -> dict[str, Content]:
        """What `write` would write, by file name."""
        from scenarios.machinery.planning.documents import report_and_workbook

        report, workbook = report_and_workbook(self)
        return {
            "allocation.csv": self.allocation,
            "curves.csv": self.curves,
            "check.csv": self.check,
            "rota.csv": self.rota(),
            "schedule.csv": self.schedule(),
            **({} if self.responses is None else {"responses.csv": self.responses}),
            "allocation.xlsx": lambda path: path.write_bytes(workbook),
            "report.html": report,
            "summary.json": self.summary,
        }
