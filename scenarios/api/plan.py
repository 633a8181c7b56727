"""`plan` and `demo`: a budget spent on tests and interventions for each school, and checked by simulation."""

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
from scenarios.api.init import DISEASES, starting_file
from scenarios.api.result import WritableResult, with_cautions
from scenarios.io.district import district_overrides, labels_for, read_district
from scenarios.io.output import Content
from scenarios.io.plan_files import interventions_table, plan_cautions, plan_summary, report_and_workbook
from scenarios.io.schools import read_schools, schools_in
from scenarios.messages import InputError
from scenarios.options import DEFAULT_PRESET, DEMO_BUDGET, DemoOptions, PlanOptions, fields_of, takes
from scenarios.workflows.plan.estimates import samples_table
from scenarios.workflows.plan.grid_curves import simulate_grid
from scenarios.workflows.plan.intervals import flat_curves
from scenarios.workflows.plan.pipeline import PlanResult, make_problem, plan_district
from scenarios.workflows.plan.risk_curves import require_valid

if TYPE_CHECKING:
    from matplotlib.figure import Figure


DEMO_SETTINGS = {"screening.test": "antigen", "community.incidence_per_100k": 70}
_MADE_UP_COVERAGE = (0.62, 0.97, 0.93, 0.85, 0.99, 0.74, 0.96, 0.88, 0.95, 0.55, 0.81)


@dataclass(frozen=True, repr=False)
class Plan(WritableResult):
    """What `plan` returns.

    Attributes:
        allocation: A row for each school, with its tests, interventions, cost and risks, as in `allocation.csv`.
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

    @property
    def orders(self) -> pd.DataFrame:
        """What is recommended for each school, as in `orders.csv`. `summary["recommended"]` says if it is the plan."""
        return self._planned.advice.orders.copy()

    @property
    def interventions(self) -> pd.DataFrame | None:
        """What each intervention, and screening, is worth alone, as in `interventions.csv`; or `None`."""
        return interventions_table(self._planned) if self._planned.appraisal else None

    def samples(self) -> pd.DataFrame:
        """Give runs of every school at all 21 levels, for `optimization.fit_curves`.

        With `curves="grid"` they are the runs behind the curves. Otherwise they are simulated now.
        """
        district, grid = self._planned.district, self._planned.grid
        return samples_table(district, (grid or simulate_grid(district, self._planned.options)).samples())

    def rota(self) -> pd.DataFrame:
        """Tabulate how many students of each class to test in each week."""
        return self._planned.rounds.rota.copy()

    def schedule(self) -> pd.DataFrame:
        """Tabulate how many tests each school does on each date."""
        return self._planned.rounds.schedule.copy()

    def plot(self) -> "Figure":
        """Draw each school's risk under this plan, beside its risk when tests are shared by enrolment."""
        from analysis.figures import before_and_after

        return before_and_after(self._planned.risks)

    @cached_property
    def _planned(self) -> PlanResult:
        """The result with this plan's own fields, so that all its files agree if a user has replaced one."""
        fields: dict[str, Any] = {name: getattr(self, name) for name in ("allocation", "curves", "problem", "solved")}
        return replace(self._result, **fields)

    def _parts(self) -> list[Part]:
        parts = plan_in_short(self.summary, self.orders, self._planned.district.testing_weeks)
        return with_cautions(parts, plan_cautions(self._planned))

    def _files(self) -> dict[str, Content]:
        report, workbook = report_and_workbook(self._planned, self.summary)
        return {
            "allocation.csv": self.allocation,
            "orders.csv": self.orders,
            **({} if (alone := self.interventions) is None else {"interventions.csv": alone}),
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
    """Choose each school's tests and interventions within a budget, and check the result by simulating it."""
    options = replace(options, programmes=dict(options.programmes or {}), what_ifs=dict(options.what_ifs or {}))
    require_valid(options)
    if (options.regret or options.probabilities or options.over_scenarios != "worst") and not options.what_ifs:
        needs = "Regret" if options.regret else "Weighing scenarios"
        raise InputError(f"{needs} needs at least one what-if to weigh against the expected case.")
    schools = schools_in(options)
    overrides = district_overrides(schools, options)
    district = read_district(schools, options.scenario, overrides, options.programmes, options.what_ifs, options.draws)
    # A bad budget, impossible floors and a wrong assumption all show now, and not after the simulations.
    make_problem(options, flat_curves(district), regret=False)
    labels = labels_for(district, options.schools, options.budget)
    if options.progress:
        lines = ["This plan assumes:", *district_assumptions(district.assumptions, labels["currency"])]
        print(printable("\n- ".join(lines)), end="\n\n", file=sys.stderr, flush=True)
    result = plan_district(district, options)
    check, summary = result.checked.plan, plan_summary(result, labels)
    by_school = check.by_school
    if rule := result.checked.others.get("by_enrolment"):
        by_school = pd.concat(
            [by_school, rule.by_school.query("strategy == 'plan'").assign(strategy="by_enrolment")], ignore_index=True
        )
    return Plan(
        result.allocation,
        result.curves,
        by_school,
        summary,
        result.problem,
        result.solved,
        check,
        result.responses,
        result,
    )


@takes(DemoOptions)
def demo(options: DemoOptions) -> Plan:
    """Plan for the 11 Austin high schools at `14d`, with the antigen test and 70 infections a day per 100,000.

    For another `disease`, the scenario is the one that `init` writes, with its interventions. The schools' R0s, which
    are for the virus of 2020, are left out. For measles they get made-up vaccination coverage.
    """
    scenario, schools, settings = starting_file(options.disease), options.schools, dict[str, Any](DEMO_SETTINGS)
    given = fields_of(options, PlanOptions)
    defaults = {"budget": DEMO_BUDGET, "objective": "minimax"}
    if options.disease != DISEASES[0]:
        schools, settings = read_schools(schools).drop(columns="r0"), {"report.district": "Austin"}
        defaults = {"budget": "15000usd/term", "objective": "total"}
        given["scenario"] = scenario if options.scenario == DEFAULT_PRESET else options.scenario
        if options.disease == "measles":
            schools = schools.drop(columns="relative_incidence").assign(vaccination_coverage=_MADE_UP_COVERAGE)
            settings = {"report.district": "Austin, with made-up coverage"}
    given |= {name: default for name, default in defaults.items() if given[name] is None}
    given |= {"schools": schools, "overrides": settings | dict(options.overrides or {})}
    return plan(**given)
