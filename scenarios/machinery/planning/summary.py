"""The `summary.json` of a plan, and of an allocation on given curves."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from analysis import Check, gini, risk_gap
from des.preview import rate_per_contact_hour
from optimization import Allocation, Limits
from scenarios.machinery.files.output import provenance
from scenarios.machinery.planning.district import District
from scenarios.machinery.planning.risk_curves import Recipe


def plan_summary(
    district: District,
    recipe: Recipe,
    about_curves: Mapping[str, Any],
    solved: Allocation,
    check: Check,
    programmes: Mapping[str, Any],
    what_ifs: Mapping[str, Any],
    limits: Limits,
) -> dict[str, Any]:
    rates = [rate_per_contact_hour(own) for own in next(iter(district.scenarios.values()))]
    return provenance("plan", recipe.seed, district.base) | {
        "replicates": recipe.replicates,
        "schools": district.schools.assign(rate_per_contact_hour=rates).astype(object).to_dict("records"),
        "programmes": dict(programmes),
        "what_ifs": dict(what_ifs),
        "limits": asdict(limits),
        "curves": about_curves,
        "allocation": solved.summary(),
        "on_the_curves": on_the_curves(solved.table),
        "check": check.summary(),
    }


def allocation_summary(allocation: Allocation, limits: Limits) -> dict[str, Any]:
    about = {
        "limits": asdict(limits),
        "allocation": allocation.summary(),
        "on_the_curves": on_the_curves(allocation.table),
    }
    return provenance("allocate") | about


def on_the_curves(table: pd.DataFrame) -> dict[str, dict[str, float]]:
    """The district's outcomes as an allocation's own curves predict them."""
    return {
        strategy: {
            "infections_on_campus": float((table["students"] * table[f"mean{suffix}"]).sum()),
            "worst_risk": float(table[f"risk{suffix}"].max()),
            "risk_gap": float(risk_gap(table[f"mean{suffix}"])),
            "gini": float(gini(table[f"mean{suffix}"])),
        }
        for strategy, suffix in (("plan", ""), ("pro_rata", "_pro_rata"), ("no_testing", "_no_testing"))
    }
