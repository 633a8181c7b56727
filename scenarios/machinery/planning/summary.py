"""The `summary.json` of a plan, and of an allocation on given curves."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from analysis import gini, risk_gap
from des.preview import rate_per_contact_hour
from optimization import Allocation, Limits
from scenarios.machinery.files.output import provenance
from scenarios.machinery.planning.district import District
from scenarios.machinery.planning.fresh_check import Checked
from scenarios.machinery.planning.risk_curves import Recipe
from scenarios.machinery.planning.verdict import Evidence, judge


def plan_summary(
    district: District,
    recipe: Recipe,
    asked: Mapping[str, Any],
    limits: Limits,
    about_curves: Mapping[str, Any],
    solved: Allocation,
    checked: Checked,
) -> dict[str, Any]:
    rates = [rate_per_contact_hour(own) for own in district.typical]
    sizes_only = district.differ_only_in_size
    verdict, grounds = judge(
        Evidence(solved.table, solved.objective, checked, sizes_only, recipe.replicates, about_curves)
    )
    misfits = [
        {"school": school.name, **misfit._asdict()}
        for school in checked.plan.schools
        if (misfit := recipe.measure.misfit(school.on_campus / school.students))
    ]
    check = checked.plan.summary()
    if checked.fewest_infections:
        beside = checked.fewest_infections.summary()
        check |= {"total": beside["plan"], "total_minus_pro_rata": beside["plan_minus_pro_rata"]}
    return {
        "verdict": verdict,
        "grounds": grounds,
        **provenance("plan", recipe.seed, district.base),
        "replicates": recipe.replicates,
        "schools": district.schools.assign(rate_per_contact_hour=rates).astype(object).to_dict("records"),
        "schools_differ_only_in_size": sizes_only,
        **asked,
        "limits": asdict(limits),
        "curves": {**about_curves, "error_on_fresh_seeds": checked.curve_error, "gamma_misfits": misfits},
        "allocation": solved.summary(),
        "on_the_curves": on_the_curves(solved.table),
        "check": check,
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
