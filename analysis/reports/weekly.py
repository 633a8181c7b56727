"""The reports of an update, a rehearsal and a history."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from analysis.figures import weekly as figures
from analysis.figures.style import as_svg
from analysis.metrics.measures import Floats
from analysis.reports.pages import render
from analysis.text import weekly as words

_CLEAR_CASES, _CLEAR_SHARE = 3, 0.3
_WEEKS_COMPARED = 2


def update_report(
    summary: Mapping[str, Any], orders: pd.DataFrame, trend: pd.DataFrame, supply: pd.DataFrame | None
) -> str:
    """Write the page of one week's orders, with each school's trend."""
    shares = trend["estimated_share_infected"].to_numpy().reshape(len(orders), -1)
    top = float(shares.max())
    schools = [
        order | {"points": _points(weekly / (top or 1)), "direction": _direction(weekly * order["students"])}
        for order, weekly in zip(orders.to_dict("records"), shares, strict=True)
    ]
    first = "tests_per_week" if summary["screening"] else "expected_cases"
    return render(
        "update.html",
        words=words,
        summary=summary,
        schools=sorted(schools, key=lambda school: -school[first] / school["students"]),
        top=top,
        district=as_svg(figures.district_so_far(summary)),
        supply=None if supply is None else supply.to_dict("records"),
        supply_figure=None if supply is None else as_svg(figures.supply_by_week(supply)),
    )


def _points(heights: Floats) -> str:
    """Give the points of a sparkline in a box of 100 by 30."""
    heights = heights if len(heights) > 1 else np.repeat(heights, 2)
    across = np.linspace(0, 100, len(heights))
    return " ".join(f"{x:.0f},{30 - 30 * y:.1f}" for x, y in zip(across, heights, strict=True))


def _direction(cases: Floats) -> str:
    """Say whether cases are rising or falling: the last week that is over, against those just before it."""
    if len(cases) < 3:
        return ""
    now, before = cases[-2], cases[-2 - _WEEKS_COMPARED : -2].mean()
    if abs(now - before) < max(_CLEAR_CASES, _CLEAR_SHARE * max(now, before)):
        return ""
    return "rising" if now > before else "falling"


def rehearsal_report(summary: Mapping[str, Any], table: pd.DataFrame) -> str:
    """Write the page that sets each weekly strategy against pro rata."""
    rows = table.to_dict("records")
    names, drawn = [row["strategy"] for row in rows[1:]], {}
    for outcome in ("infections_change", "worst_school_change"):
        changes = [words.estimate_in(row, outcome) for row in rows[1:]]
        drawn[outcome] = as_svg(figures.changes_from_pro_rata(names, changes))
    return render("rehearsal.html", words=words, summary=summary, rows=rows, figures=drawn)


def history_report(summary: Mapping[str, Any], table: pd.DataFrame) -> str:
    """Write the page that scores the forecasts of a district's past results."""
    weeks = table.iloc[:-1].astype({"week": int})
    drawn = {"level": as_svg(figures.forecast_and_found(weeks)), "lift": as_svg(figures.lift_by_week(weeks))}
    return render("history.html", words=words, summary=summary, rows=table.to_dict("records"), figures=drawn)
