"""Each school's order under a strategy, in whole tests and with its cost."""

import numpy as np
import pandas as pd

from optimization.curves import COSTS, INTERVENTIONS, SCREENING, CurveReader, Package, packages_in
from optimization.model.amounts import largest_remainders
from scenarios.workflows.plan.check import order_of
from scenarios.workflows.plan.district import District

_COLUMNS = [
    "school",
    "id",
    "students",
    "programme",
    INTERVENTIONS,
    "tests_per_week",
    "days_between_tests",
    "kits",
    *COSTS,
]


def orders_table(allocation: pd.DataFrame, strategy: str, curves: CurveReader) -> pd.DataFrame:
    """Make the rows of `orders.csv` for the plan, or for a plain rule in its allocation."""
    if strategy == "plan":
        return allocation.filter(_COLUMNS)
    (packages, shares), students = order_of(allocation, strategy), allocation["students"]
    tests = largest_remainders(shares * students.to_numpy())
    return (
        allocation.filter(_COLUMNS)
        .drop(columns="kits", errors="ignore")
        .assign(
            **{label: allocation[f"{label}_{strategy}"] for label in Package._fields if label in allocation},
            tests_per_week=tests,
            days_between_tests=7 * students / np.where(tests > 0, tests, np.nan),
            **{name: curves.at(allocation["school"], packages, tests / students, name) for name in COSTS},
        )
    )


def buyers_in(orders: pd.DataFrame, district: District) -> dict[str, list[str]]:
    """List the schools that get each intervention, screening, and each programme if there is a choice of them."""
    rows = list(zip(orders["school"], packages_in(orders), orders["tests_per_week"] > 0, strict=True))
    buyers = {name: [school for school, package, _ in rows if name in package.names] for name in district.interventions}
    buyers[SCREENING] = [school for school, _, screens in rows if screens]
    in_use = [(school, it.programme) for school, it, screens in rows if screens or district.programmes_bring_more]
    for name in filter(None, district.programmes):
        buyers[f"programme {name}"] = [school for school, programme in in_use if programme == name]
    return buyers
