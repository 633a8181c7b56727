"""A finished plan."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from analysis import Check
from optimization import Allocation, Problem
from scenarios.machinery.files.output import Content, write_results
from scenarios.machinery.files.results import require_no_results_in
from scenarios.machinery.planning.curve_tables import samples_table
from scenarios.machinery.planning.district import District
from scenarios.machinery.planning.grid_curves import Grid
from scenarios.machinery.planning.schedule import Rounds, rounds_of


@dataclass(frozen=True)
class Plan:
    """What `plan` returns."""

    allocation: pd.DataFrame
    curves: pd.DataFrame = field(repr=False)
    check: pd.DataFrame = field(repr=False)
    """Each school's outcomes on fresh seeds. The district's are in `summary["check"]`."""
    summary: dict[str, Any] = field(repr=False)
    problem: Problem = field(repr=False)
    """For further questions, such as `problem.frontier()`."""
    solved: Allocation = field(repr=False)
    """How the problem was solved."""
    checked: Check = field(repr=False)
    """The runs behind `check`."""
    responses: pd.DataFrame | None = field(repr=False)
    """The plan under other ways to respond to a positive result, if they were tried."""
    _district: District = field(repr=False)
    _grid: Grid | Callable[[], Grid] = field(repr=False)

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

    @cached_property
    def _rounds(self) -> Rounds:
        table = self.allocation
        return rounds_of(table["school"], table["tests_per_week"], self._district.under(table.get("programme")))

    def write(self, folder: str | Path) -> None:
        require_no_results_in(Path(folder))
        write_results(folder, self.files())

    def files(self) -> dict[str, Content]:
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
