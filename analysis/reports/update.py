"""The report of an update. Its usual charts are SVG templates, as loading Matplotlib takes longer than an update."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from analysis.metrics.measures import Floats
from analysis.reports.pages import render
from analysis.text import weekly as words

_MOST_STEPS_UP, _MOST_WEEKS_NAMED = 5, 10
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
        district=_district_chart(summary),
        supply=None if supply is None else supply.to_dict("records"),
        supply_figure=None if supply is None else _supply_figure(supply),
    )


def _district_chart(summary: Mapping[str, Any]) -> dict[str, Any]:
    """Give the district's weeks and forecast, with round ticks for an axis that holds them all."""
    label, found, expected = words.district_so_far(summary)
    is_count = words.shows_cases(summary)
    highest = max([1 if is_count else 1e-3, *found.dropna(), *(expected or ())])
    step = _round_step(highest / _MOST_STEPS_UP, least=1 if is_count else 0)
    ticks = step * np.arange(math.ceil(highest / step) + 1)
    every = round(_round_step(summary["week"] / _MOST_WEEKS_NAMED, least=1))
    return {
        "label": label,
        "found": found.dropna().to_dict(),
        "expected": expected,
        "top": ticks[-1],
        "ticks": {tick: f"{tick:,.0f}" if is_count else f"{round(100 * tick, 6):g}%" for tick in ticks},
        "weeks": range(every, summary["week"] + 1, every),
    }


def _round_step(size: float, least: float) -> float:
    """Round up to 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(size))
    return max(next(factor * power for factor in (1, 2, 5, 10) if factor * power >= size), least)


def _supply_figure(supply: pd.DataFrame) -> str:
    from analysis.figures.style import as_svg
    from analysis.figures.weekly import supply_by_week

    return as_svg(supply_by_week(supply))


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
