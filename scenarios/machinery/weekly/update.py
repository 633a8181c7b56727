"""The coming week's tests, from a plan and all results so far."""

from dataclasses import asdict, dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from analysis.outbreaks import Outlook
from analysis.wording import amount
from des.utilities import Displayed, Part
from optimization import Objective
from scenarios.machinery.files.output import Content, provenance, write_results
from scenarios.machinery.files.ownership import choose_another
from scenarios.machinery.files.results import read_results
from scenarios.machinery.files.supply import SupplySource, read_supply
from scenarios.machinery.files.tables.advice import Reading
from scenarios.machinery.files.tables.sources import TableSource
from scenarios.machinery.messages import InputError, counted, note, some_of
from scenarios.machinery.planning.result import Plan
from scenarios.machinery.shared_arguments import with_shared_arguments
from scenarios.machinery.weekly.basis import Basis, basis_of, folder_of
from scenarios.machinery.weekly.deliveries import Stores, plan_from_stock
from scenarios.machinery.weekly.order_tables import district_by_week, orders_table, trend_table
from scenarios.machinery.weekly.planner import WeeksPlan, outlook_on, plan_week
from scenarios.machinery.weekly.record import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The district's infection must be this far from its plan's to be worth a word.
_FAR_FROM_PLAN = 2


@dataclass(frozen=True, repr=False)
class Update(Displayed):
    """What `update` returns.

    Attributes:
        week: The week that is planned, counted from 1.
        allocation: A row for each school: its tests, their change and the reason, and the positivity to expect.
        trend: Each school's results by week, and the share of its students who then seemed to be infected.
        supply: The district's tests and stock for each week that is left, if a supply or a stock was given.
        summary: The contents of `summary.json`: the version, the seed, every setting and the main figures.
    """

    week: int
    allocation: pd.DataFrame
    trend: pd.DataFrame
    supply: pd.DataFrame | None
    summary: dict[str, Any]
    _plan_folder: Path | None

    def plot(self) -> "Figure":
        """The schools whose tests change most, and the district's positivity so far and as expected."""
        from analysis.figures import orders_and_positivity

        return orders_and_positivity(self.allocation, self.summary)

    def _parts(self) -> list[Part]:
        from scenarios.machinery.weekly.display import update_in_short

        cautions = (f"Caution: {text}" for text in self.summary["cautions"])
        return [*update_in_short(self.summary, self.allocation, self.supply), *cautions]

    def write(self, folder: str | Path) -> None:
        """Write the files that the command does into `folder`. All of them are replaced, or none."""
        require_apart(Path(folder), self._plan_folder)
        write_results(folder, self.files())

    def files(self) -> dict[str, Content]:
        """What `write` would write, by file name."""
        from analysis.reports import update_report, weekly_words, weekly_workbook

        summary = self.summary
        about = {
            "District": summary["district"],
            "Week": weekly_words.week_in_words(summary),
            "Tests, all schools": summary["tests"],
            "Whom to test": "Any classes named first; then go on down each class list from where it last stopped.",
            **{f"Caution {number}": text for number, text in enumerate(summary["cautions"], 1)},
        }
        workbook = weekly_workbook(self.allocation, about)
        return {
            "allocation.csv": self.allocation,
            "trend.csv": self.trend,
            **({} if self.supply is None else {"supply_by_week.csv": self.supply}),
            "allocation.xlsx": lambda path: path.write_bytes(workbook),
            "report.html": update_report(summary, self.allocation, self.trend, self.supply),
            "summary.json": summary,
        }


def require_apart(out: Path, plan_folder: Path | None) -> None:
    if plan_folder and out.resolve().is_relative_to(plan_folder):
        raise InputError(f"An update leaves its plan's folder as it is, and {out} is in it. {choose_another()}")


@with_shared_arguments
def update(
    plan: Plan | str | Path,
    results: TableSource,
    *,
    budget: str | float | None = None,
    objective: Objective | None = None,
    max_change: str | float | None = None,
    supply: SupplySource | None = None,
    stock: int | None = None,
    reading: Reading | None = None,
    supply_reading: Reading | None = None,
) -> Update:
    """Share out the tests of the week after the last one with results.

    Args:
        plan: A plan's folder, or what `plan` returned.
        results: A file or a DataFrame of all weeks so far: `school`, `week`, `tests`, `positives`, and optionally
            `reported_cases` and `class`. The plan's workbook will do, once filled in.
        budget: For this week, if not the plan's.
        objective: `minimax` or `total`, if not the plan's.
        supply: The tests that arrive in each week, in place of a budget. Tests can then be kept for later weeks.
        stock: The tests in hand before this week's arrive.
        supply_reading: A `Reading` for the table of supply.
    """
    if budget is not None and supply is not None:
        raise InputError("Give a budget or a supply, not both: with a supply, the week's budget is worked out.")
    basis = basis_of(plan)
    basis = replace(basis, budget=basis.budget if budget is None else budget, objective=objective or basis.objective)
    given, monday = read_results(results, basis.schools, basis.scenario.calendar, reading)
    record = given.until(_coming_week(basis, given))
    cautions = _gaps(basis, given)
    arrivals = None
    if supply is not None:
        arrivals, wave = read_supply(supply, basis.scenario.calendar, monday, supply_reading)
        setting = basis.model.setting
        basis = replace(basis, model=replace(basis.model, setting=setting._replace(incidence=setting.incidence * wave)))
    outlook, by_week = outlook_on(basis, record), None
    if supply is None and stock is None:
        made = plan_week(basis, record, outlook, basis.budget, max_change)
    else:
        made, by_week = plan_from_stock(basis, record, outlook, Stores(arrivals, stock, monday), max_change, cautions)
    table = orders_table(basis, given, record, outlook, made)
    if basis.model.setting.reaches_class and "classes_first" in table:
        cautions.append(
            "The plan keeps a case's class at home, or tests it daily. A named class goes first only if it was not."
        )
    for caution in (cautions := cautions + _surprises(outlook, made)):
        note(caution)
    days = basis.weeks[record.weeks].screening_days
    summary = provenance("update") | {
        "district": basis.district,
        "currency": basis.currency,
        "week": record.weeks + 1,
        "weeks_in_term": len(basis.weeks),
        "dates": [str(monday + timedelta(day)) for day in days] if monday else [],
        "tests": int(table["tests_per_week"].sum()),
        "tests_moved": int(min(table["change"].clip(lower=0).sum(), -table["change"].clip(upper=0).sum())),
        **district_by_week(given, outlook, table),
        "infection_from_outside_against_plan": outlook.belief.wave,
        "max_change": max_change,
        "limits": asdict(basis.limits),
        "allocation": made.solved.summary(),
        "cautions": cautions,
        "settings": basis.scenario.settings(),
    }
    trend = trend_table(basis, record, outlook)
    return Update(record.weeks + 1, table, trend, by_week, summary, None if isinstance(plan, Plan) else folder_of(plan))


def _coming_week(basis: Basis, record: Record) -> int:
    left = np.flatnonzero(basis.model.has_round[record.weeks :])
    if not len(left):
        raise InputError(f"The results run to week {record.weeks}, and the term has no round of tests after that.")
    if left[0]:
        note(
            f"Week {record.weeks + 1} has no round of tests, so these orders are for week {record.weeks + left[0] + 1}."
        )
    return record.weeks + int(left[0])


def _gaps(basis: Basis, record: Record) -> list[str]:
    if not record.weeks:
        return ["There are no results yet, so these orders rest on the plan alone."]
    sent, found = np.isfinite(record.tests) | np.isfinite(record.reported), []
    if missing := (1 + np.flatnonzero(~sent.any(axis=0) & (basis.model.has_round[: record.weeks] > 0))).tolist():
        found.append(f"No results came for week{'s' * (len(missing) > 1)} {some_of(missing)}.")
    if silent := basis.schools["school"][~sent[:, -1]].tolist():
        found.append(
            f"No results came for week {record.weeks} from {counted(len(silent), 'school')}: {some_of(silent)}."
        )
    return found


def _surprises(outlook: Outlook, made: WeeksPlan) -> list[str]:
    belief, found = outlook.belief, [f"It was not possible to keep to {demand}." for demand in made.set_aside]
    planned, used = outlook.model.setting.false_positive_chance.max(), belief.false_positive_chance.max()
    if used < planned:
        found.append(
            f"There are too few positives for the test to flag {planned:.2%} of healthy people, as the plan assumes. "
            f"{used:.2%} is used. Check its specificity."
        )
    if abs(np.log(belief.wave)) > np.log(_FAR_FROM_PLAN) + np.sqrt(belief.wave_variance):
        found.append(
            f"The results suggest about {amount(belief.wave)} times the infection from outside school that the plan "
            "assumed. These orders allow for that; the plan's own figures do not."
        )
    return found
