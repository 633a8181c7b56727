"""What else can be asked of a problem: other budgets, a target risk, and the plan's cost on the true curves."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import pandas as pd

from analysis import gini, risk_gap
from analysis.findings import OutOfTime
from optimization import Allocation, Problem
from optimization.errors import OutOfTimeError
from scenarios.messages import note


class Answers(NamedTuple):
    """Figures for `summary.json`, and tables, each by name."""

    figures: dict[str, Any]
    tables: dict[str, pd.DataFrame]


def explore(
    problem: Problem,
    allocation: Allocation,
    *,
    trade_offs: bool,
    target_risk: float | None,
    true_curves: Problem | None,
) -> Answers:
    """Answer each question that is asked, for as long as the time limit allows."""
    figures, tables = answers = Answers({}, {})
    if target_risk is not None:
        with _if_there_is_time(OutOfTime("budget_for_risk")):
            figures["budget_for_risk"] = {"risk": target_risk, "budget": problem.budget_for_risk(target_risk)}
    if true_curves is not None:
        with _if_there_is_time(OutOfTime("on_true_curves")):
            best = true_curves.solve().objective_value
            figures["on_true_curves"] = {"this_plan": true_curves.evaluate(allocation), "best_plan": best}
    if trade_offs:
        with _if_there_is_time(OutOfTime("value_of_more")):
            figures["value_of_more"] = problem.value_of_more()
        with _if_there_is_time(OutOfTime("risk_by_budget")):
            tables["risk_by_budget"] = _totals_by_budget(problem.by_budget())
        with _if_there_is_time(OutOfTime("frontier")):
            tables["frontier"] = problem.frontier()
    return answers


def on_the_curves(table: pd.DataFrame) -> dict[str, dict[str, float]]:
    """Give the district's outcomes as an allocation's own curves predict them."""
    return {
        strategy: {
            "infections_on_campus": float((table["students"] * table[f"mean{suffix}"]).sum()),
            "worst_risk": float(table[f"risk{suffix}"].max()),
            "risk_gap": float(risk_gap(table[f"mean{suffix}"])),
            "gini": float(gini(table[f"mean{suffix}"])),
        }
        for strategy, suffix in (("plan", ""), ("pro_rata", "_pro_rata"), ("no_testing", "_no_testing"))
    }


@contextmanager
def _if_there_is_time(otherwise: OutOfTime) -> Iterator[None]:
    try:
        yield
    except OutOfTimeError:
        note(otherwise)


def _totals_by_budget(by_budget: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for budget, table in by_budget.groupby("budget"):
        outcomes = on_the_curves(table)
        pro_rata = {f"{name}_pro_rata": value for name, value in outcomes["pro_rata"].items()}
        rows.append({"budget": budget, **outcomes["plan"], **pro_rata})
    return pd.DataFrame(rows)
