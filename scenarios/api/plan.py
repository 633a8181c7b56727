"""`plan` and `demo`: a budget shared out among schools, and checked by simulation."""

import sys
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from analysis import Check
from analysis.text.assumptions import district_assumptions
from analysis.text.plan import plan_in_short
from des.formatting import Part, printable
from optimization import Allocation, Problem
from scenarios.api.result import WritableResult, with_cautions
from scenarios.io.district import district_overrides, labels_for, read_district
from scenarios.io.output import Content
from scenarios.io.plan_files import plan_cautions, plan_summary, report_and_workbook
from scenarios.io.schools import read_schools
from scenarios.messages import InputError
from scenarios.options import DemoOptions, PlanOptions, takes
from scenarios.workflows.plan.estimates import samples_table
from scenarios.workflows.plan.intervals import flat_curves
from scenarios.workflows.plan.pipeline import PlanResult, make_problem, plan_district
from scenarios.workflows.plan.risk_curves import full_grid, require_valid

if TYPE_CHECKING:
    from matplotlib.figure import Figure


DEMO_SETTINGS = {"screening.test": "antigen", "community.incidence_per_100k": 70}


@dataclass(frozen=True, repr=False)
class Plan(WritableResult):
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
    _result: PlanResult

    @property
    def verdict(self) -> str:
        """`better than pro rata`, `no better than pro rata` or `not reliable`. `summary["grounds"]` says why."""
        return self.summary["verdict"]

    def samples(self) -> pd.DataFrame:
        """Give runs of every school at all 21 levels, for `optimization.fit_curves`.

        With `curves="grid"` they are the runs behind the curves. Otherwise they are simulated now.
        """
        district, grid = self._planned.district, self._planned.grid
        return samples_table(district, (grid or full_grid(district, self._planned.options)).samples())

    def rota(self) -> pd.DataFrame:
        """Tabulate how many students of each class to test in each week."""
        return self._planned.rounds.rota.copy()

    def schedule(self) -> pd.DataFrame:
        """Tabulate how many tests each school does on each date."""
        return self._planned.rounds.schedule.copy()

    def plot(self) -> "Figure":
        """Draw each school's risk under this plan, beside its risk when tests are shared by enrolment."""
        from analysis.figures import before_and_after

        return before_and_after(self.allocation)

    @cached_property
    def _planned(self) -> PlanResult:
        """The result with this plan's own fields, so that all its files agree if a user has replaced one."""
        fields: dict[str, Any] = {name: getattr(self, name) for name in ("allocation", "curves", "problem", "solved")}
        return replace(self._result, **fields)

    def _parts(self) -> list[Part]:
        parts = plan_in_short(self.summary, self.allocation, self.solved, self._planned.district.testing_weeks)
        return with_cautions(parts, plan_cautions(self._planned))

    def _files(self) -> dict[str, Content]:
        report, workbook = report_and_workbook(self._planned, self.summary)
        return {
            "allocation.csv": self.allocation,
            "curves.csv": self.curves,
            "check.csv": self.check,
            "rota.csv": self.rota(),
            "schedule.csv": self.schedule(),
            **({} if self.responses is None else {"responses.csv": self.responses}),
            "allocation.xlsx": workbook,
            "report.html": report,
        }


@takes(PlanOptions)
def plan(options: PlanOptions) -> Plan:
    """Share out a budget of tests among schools, and check the result by simulating it."""
    options = replace(options, programmes=dict(options.programmes or {}), what_ifs=dict(options.what_ifs or {}))
    require_valid(options)
    if (options.regret or options.probabilities or options.over_scenarios != "worst") and not options.what_ifs:
        needs = "Regret" if options.regret else "Weighing scenarios"
        raise InputError(f"{needs} needs at least one what-if to weigh against the expected case.")
    schools = read_schools(options.schools, options.reading)
    overrides = district_overrides(schools, options)
    district = read_district(schools, options.scenario, overrides, options.programmes, options.what_ifs)
    # A bad budget, impossible floors and a wrong assumption all show now, and not after the simulations.
    make_problem(options, flat_curves(district), regret=False)
    labels = labels_for(district, options.schools, options.budget)
    if options.progress:
        lines = ["This plan assumes:", *district_assumptions(district.assumptions, labels["currency"])]
        print(printable("\n- ".join(lines)), end="\n\n", file=sys.stderr, flush=True)
    result = plan_district(district, options)
    check, summary = result.checked.plan, plan_summary(result, labels)
    return Plan(
        result.allocation,
        result.curves,
        check.by_school,
        summary,
        result.problem,
        result.solved,
        check,
        result.responses,
        result,
    )


@takes(DemoOptions)
def demo(options: DemoOptions) -> Plan:
    """Plan for the 11 Austin high schools at `14d`, with the antigen test and 70 infections a day per 100,000."""
    return plan(options.schools, **vars(replace(options, overrides=DEMO_SETTINGS | dict(options.overrides or {}))))
