"""What else can be asked of a problem: other budgets, a target risk, the true curves, the model itself."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from optimization import Allocation, Problem
from optimization.time_limit import OutOfTimeError
from scenarios.machinery.files.output import Content
from scenarios.machinery.messages import note
from scenarios.machinery.planning.summary import on_the_curves


def explore(
    problem: Problem,
    allocation: Allocation,
    *,
    trade_offs: bool,
    target_risk: float | None,
    true_curves: Problem | None,
    exports: Sequence[str],
) -> tuple[dict[str, Any], dict[str, Content]]:
    """Answers for `summary.json`, and further files."""
    answers: dict[str, Any] = {}
    files: dict[str, Content] = {}
    if target_risk is not None:
        with _if_there_is_time("the budget for the target risk"):
            answers["budget_for_risk"] = {"risk": target_risk, "budget": problem.budget_for_risk(target_risk)}
    if true_curves is not None:
        with _if_there_is_time("the best plan on the true curves"):
            best = true_curves.solve().objective_value
            answers["on_true_curves"] = {"this_plan": true_curves.evaluate(allocation), "best_plan": best}
    if trade_offs:
        with _if_there_is_time("the value of more tests"):
            answers["value_of_more"] = problem.value_of_more()
        with _if_there_is_time("risk against budget"):
            files["risk_by_budget.csv"] = totals_by_budget(problem.by_budget())
        with _if_there_is_time("the frontier"):
            files["frontier.csv"] = problem.frontier()
    if allocation.log is not None:
        files["solver.log"] = allocation.log
    for kind in exports:
        files[f"model.{kind}"] = lambda path: problem.export(Path(path))
    return answers, files


@contextmanager
def _if_there_is_time(question: str) -> Iterator[None]:
    try:
        yield
    except OutOfTimeError:
        note(f"The time limit left no time to find {question}.")


def totals_by_budget(by_budget: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for budget, table in by_budget.groupby("budget"):
        outcomes = on_the_curves(table)
        rows.append(
            {
                "budget": budget,
                **outcomes["plan"],
                **{f"{name}_pro_rata": value for name, value in outcomes["pro_rata"].items()},
            }
        )
    return pd.DataFrame(rows)
