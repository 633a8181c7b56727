"""Reading back the folder that a plan wrote."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from optimization.curves import Package
from scenarios.io.curves import read_curves
from scenarios.io.ownership import refuse_mixed, require_one_run
from scenarios.io.scenario import FORMAT_VERSION, require_known_version
from scenarios.io.tables.header import Column
from scenarios.io.tables.reader import read_table
from scenarios.io.text import read_text
from scenarios.messages import InputError
from scenarios.workflows.weekly.inputs import PlanInputs, plan_inputs


def folder_of(plan: str | Path) -> Path:
    """Give a plan's folder, for which any of its files may stand."""
    return (Path(plan).parent if Path(plan).is_file() else Path(plan)).resolve()


def read_plan_folder(plan: str | Path) -> PlanInputs:
    """Read what weekly planning needs from a plan's folder, and refuse one that is damaged or mixed."""
    folder = folder_of(plan)
    for name in ("summary.json", "curves.csv", "allocation.csv"):
        if not (folder / name).is_file():
            raise InputError(f"{plan} is not the folder of a plan: it has no {name}. `homeroom plan` writes one.")
    try:
        summary = json.loads(read_text(folder / "summary.json"))
        require_known_version(summary.get("format_version"), FORMAT_VERSION, folder / "summary.json")
        if summary["command"] != "plan":
            raise InputError(f"{folder} holds the results of `homeroom {summary['command']}`, not of a plan.")
        require_one_run(folder, summary.get("files", {}))
        # What was ordered may be a plain rule's choice and not the plan's.
        orders = folder / ("allocation.csv" if summary.get("recommended", "plan") == "plan" else "orders.csv")
        if not orders.is_file():
            raise InputError(f"{folder} has lost its {orders.name}. Restore it, or make the plan again.")
        curves, allocation = read_curves(folder / "curves.csv"), _read_orders(orders, with_means="files" not in summary)
        if "files" not in summary:
            refuse_mixed(folder, _at_odds(summary["on_the_curves"], curves, allocation))
        return plan_inputs(summary, curves, allocation)
    except (json.JSONDecodeError, KeyError, AttributeError, TypeError):
        raise InputError(
            f"The files in {folder} are damaged, or are not all of one plan. Make the plan again."
        ) from None


def _read_orders(path: Path, *, with_means: bool) -> pd.DataFrame:
    required = [
        Column(name, required=True) for name in ("school", "students", "tests_per_week", *["mean"] * with_means)
    ]
    table = read_table(path, [*required, *map(Column, Package._fields)])
    orders = pd.DataFrame({name: table.texts(name) for name in ("school", *Package._fields) if name in table})
    orders["tests_per_week"] = table.numbers("tests_per_week", whole=True).astype(int)
    return orders.assign(infections=table.numbers("students") * table.numbers("mean")) if with_means else orders


def _at_odds(on_the_curves: Mapping[str, Any], curves: pd.DataFrame, allocation: pd.DataFrame) -> list[str]:
    """List the tables that do not give the summary's figures. An earlier release's summary does not record files."""
    keys = ["school", *["programme"] * ("programme" in curves and "programme" in allocation)]
    untested = curves[curves["share_weekly"] == 0].merge(allocation[keys]).groupby("school")[["students", "mean"]].max()
    found = {
        "allocation.csv": (allocation["infections"].sum(), "plan"),
        "curves.csv": (untested["students"] @ untested["mean"], "no_testing"),
    }
    return [
        name
        for name, (infections, strategy) in found.items()
        if not np.isclose(infections, on_the_curves[strategy]["infections_on_campus"], rtol=1e-3, atol=1e-3)
    ]
