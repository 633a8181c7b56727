"""`update`: the coming week's tests, from a plan and all results so far."""

from collections import Counter
from dataclasses import asdict, dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from analysis.text.cautions import notice_in_words
from analysis.text.reasons import reason_for_a_gain, reason_for_order
from analysis.text.weekly import about_the_update, shows_cases, update_in_short
from des.formatting import Part
from optimization.curves import packages_in
from optimization.model.amounts import parse_amount
from scenarios.api.result import WritableResult, with_cautions
from scenarios.io.output import Content, plain, provenance
from scenarios.io.ownership import choose_another
from scenarios.io.plan_folder import folder_of, read_plan_folder
from scenarios.io.results import read_results
from scenarios.io.supply import read_supply
from scenarios.messages import InputError, note
from scenarios.options import UpdateOptions, recorded, takes
from scenarios.workflows.weekly.inputs import left_for_tests, plan_inputs
from scenarios.workflows.weekly.orders import district_by_week
from scenarios.workflows.weekly.planner import tolerance_of
from scenarios.workflows.weekly.supply import Supply
from scenarios.workflows.weekly.update import update_orders

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Update(WritableResult):
    """What `update` returns.

    Attributes:
        week: The week that is planned, counted from 1.
        allocation: A row for each school: its tests, their change and why, and the positivity and cases to expect.
        trend: Each school's results by week, and the share of its students who then seemed to be infected.
        supply: The district's tests and stock for each week that is left, if a supply or a stock was given.
        summary: The contents of `summary.json`: the version, every setting and the main figures.
    """

    week: int
    allocation: pd.DataFrame
    trend: pd.DataFrame
    supply: pd.DataFrame | None
    summary: dict[str, Any]
    _plan_folder: Path | None

    def plot(self) -> "Figure":
        """Draw the schools whose tests change most, or with no screening their cases, beside the district's results."""
        from analysis.figures import orders_and_positivity

        return orders_and_positivity(self.allocation, self.summary)

    def write(self, folder: str | Path) -> None:
        """Write the files that the command does into `folder`, which must be outside the plan's."""
        require_apart(Path(folder), self._plan_folder)
        super().write(folder)

    def _parts(self) -> list[Part]:
        return with_cautions(update_in_short(self.summary, self.allocation, self.supply), self.summary["cautions"])

    def _files(self) -> dict[str, Content]:
        from analysis.reports.update import update_report
        from analysis.reports.workbook import weekly_workbook

        on_tests = ["tests_per_week", "kits", "cost_per_week", "tests_before", "change"] * (
            not self.summary["screening"]
        )
        unused = on_tests + ["expected_cases"] * (not shows_cases(self.summary))
        order = self.allocation.drop(columns=unused, errors="ignore")
        return {
            "allocation.csv": self.allocation,
            "trend.csv": self.trend,
            **({} if self.supply is None else {"supply_by_week.csv": self.supply}),
            "allocation.xlsx": weekly_workbook(order, about_the_update(self.summary)),
            "report.html": update_report(self.summary, self.allocation, self.trend, self.supply),
        }


def require_apart(out: Path, plan_folder: Path | None) -> None:
    """Refuse to write an update into its plan's folder."""
    if plan_folder and out.resolve().is_relative_to(plan_folder):
        raise InputError(f"An update leaves its plan's folder as it is, and {out} is in it. {choose_another()}")


@takes(UpdateOptions)
def update(options: UpdateOptions) -> Update:
    """Forecast the week after the last one with results, and share out its tests."""
    if options.budget is not None and options.supply is not None:
        raise InputError("Give a budget or a supply, not both: with a supply, the week's budget is worked out.")
    if options.budget is not None and parse_amount(options.budget).is_for_term:
        raise InputError("An update's budget is for one week. Leave out /term.")
    if hasattr(plan := options.plan, "orders"):
        inputs, folder = plan_inputs(plain(plan.summary), plan.curves, plan.orders), None
    else:
        inputs, folder = read_plan_folder(plan), folder_of(plan)
    budget = inputs.budget if options.budget is None else left_for_tests(options.budget, inputs.fixed_costs)
    objective, tolerance = options.objective or inputs.objective, tolerance_of(options.tolerance)
    inputs = replace(inputs, budget=budget, objective=objective, given_tolerance=tolerance)
    given, monday, notes = read_results(options.results, inputs.schools, inputs.scenario.calendar, options.reading)
    supply = None if options.stock is None else Supply(None, options.stock, monday)
    if options.supply is not None:
        arrivals, import_factor = read_supply(options.supply, inputs.scenario.calendar, monday, options.supply_reading)
        setting, supply = inputs.model.setting, Supply(arrivals, options.stock, monday)
        inputs = replace(
            inputs, model=replace(inputs.model, setting=setting._replace(incidence=setting.incidence * import_factor))
        )
    result = update_orders(inputs, given, supply, options.max_change)
    for caution in result.cautions:
        note(caution)
    screens = inputs.bought_screening or bool(result.orders["tests_per_week"].any())
    why = [reason_for_order(it if screens else None, given.last_week(at)) for at, it in enumerate(result.reasons)]
    orders, days = result.orders.assign(why=why), inputs.weeks[result.week - 1].screening_days if screens else []
    gains = [
        {"school": row.school, "tests": row.change, "why": reason_for_a_gain(result.reasons[at], given.last_week(at))}
        for at, row in orders.query("change > 0").sort_values("change", ascending=False, kind="stable").iterrows()
    ]
    packages = Counter(name for package in packages_in(orders) for name in sorted(package.names))
    summary = provenance("update") | {
        "district": inputs.district,
        "currency": inputs.currency,
        "week": result.week,
        "weeks_in_term": len(inputs.weeks),
        "dates": [str(monday + timedelta(day)) for day in days] if monday else [],
        "tests": int(orders["tests_per_week"].sum()),
        "tests_moved": int(min(orders["change"].clip(lower=0).sum(), -orders["change"].clip(upper=0).sum())),
        "gains": gains,
        "tolerance": inputs.tolerance,
        "screening": screens,
        "schools_by_intervention": dict(packages),
        "fixed_cost_per_week": float(inputs.fixed_costs.sum()),
        **district_by_week(given, result.forecast, orders),
        "infection_from_outside_against_plan": result.forecast.posterior.import_factor,
        "weight_on_own_results": result.forecast.posterior.credibility,
        **recorded(options),
        "limits": asdict(inputs.limits),
        "allocation": result.solved.summary(),
        "cautions": list(map(notice_in_words, result.cautions)),
        "notes_on_results": notes,
        "settings": inputs.scenario.settings(),
    }
    return Update(result.week, orders, result.trend, result.supply, summary, folder)
