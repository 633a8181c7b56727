"""Figures of weekly planning."""

from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.figures.style import BLUE, GREY, ORANGE, as_percent, house_style, new_axes, new_figure, short, with_commas
from analysis.text.weekly import counted_in, district_so_far, shows_cases, signed_count

_MOST_SCHOOLS = 20


@house_style()
def orders_and_positivity(orders: pd.DataFrame, summary: Mapping[str, Any]) -> Figure:
    """Draw the schools whose tests change most, beside the district's results."""
    name, label, which = ("change", "Change in tests for", "that change most")
    if not summary["screening"]:
        name, label, which = "expected_cases", "Cases to expect in", "with most cases"
    shown = orders.loc[orders[name].abs().nlargest(_MOST_SCHOOLS).index].sort_values(name, kind="stable")
    figure = new_figure(9.5, max(3.2, 1.2 + 0.22 * len(shown)))
    schools, district = figure.subplots(1, 2)
    bars = schools.barh(range(len(shown)), shown[name], 0.7, color=np.where(shown[name] > 0, BLUE, ORANGE))
    schools.bar_label(
        bars, shown[name].map(signed_count if summary["screening"] else "{:.1f}".format), padding=3, fontsize=9
    )
    schools.axvline(0, color=GREY, linewidth=1)
    schools.set_yticks(range(len(shown)), [short(name) for name in shown["school"]])
    some = f"The {len(shown)} of {len(orders):,} schools {which}" if len(shown) < len(orders) else "Schools"
    schools.use_sticky_edges = False
    schools.set(title=some, xlabel=f"{label} week {summary['week']}", xmargin=0.25, ymargin=0.02)
    schools.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    district.set_title("The whole district")
    _draw_district(district, summary)
    return _by_week(figure, district, 1, summary["week"])


def _draw_district(axes: Axes, summary: Mapping[str, Any]) -> None:
    label, past, expected = district_so_far(summary)
    axes.plot(past.index, past, "o-", color=GREY, label="Found", clip_on=False, in_layout=False)
    if expected:
        value, low, high = expected
        span = np.maximum([[value - low], [high - value]], 0)
        axes.errorbar(summary["week"], value, span, fmt="D", color=BLUE, capsize=4, label="Expected, with 90% interval")
    axes.set(ylabel=label, ylim=(0, max(1.05 * axes.get_ylim()[1], 1e-3)))
    axes.yaxis.set_major_formatter(with_commas() if shows_cases(summary) else as_percent())


@house_style()
def supply_by_week(supply: pd.DataFrame) -> Figure:
    """Draw the tests to use in each week, and the stock that is left after it."""
    figure, axes = new_axes(height=2.7)
    axes.bar(supply["week"], supply["tests"], 0.7, color=BLUE, label="To use")
    axes.plot(supply["week"], supply["stock_after"], "s-", color=ORANGE, label="Kept for later", clip_on=False)
    axes.set(ylabel="Tests", ylim=(0, None))
    axes.yaxis.set_major_formatter(with_commas())
    return _by_week(figure, axes, supply["week"].min(), supply["week"].max())


@house_style()
def changes_from_pro_rata(names: Sequence[str], changes: Sequence[Sequence[float]]) -> Figure:
    """Draw each strategy's change from pro rata. Each of `changes` is an estimate, a low and a high."""
    figure, axes = new_axes(height=0.9 + 0.42 * len(names))
    axes.axvline(0, color=ORANGE, linewidth=1.5)
    for row, (name, (value, low, high)) in enumerate(zip(names, changes, strict=True)):
        colour = BLUE if name.startswith("update") else GREY
        axes.errorbar(value, row, xerr=np.nan_to_num([[value - low], [high - value]]), fmt="o", color=colour, capsize=3)
    axes.set_yticks(range(len(names)), [fill(short(name, 36), 18) for name in names], fontsize=9)
    axes.set(xlabel="Against pro rata; left is better", ylim=(len(names) - 0.5, -0.5))
    axes.xaxis.set(major_locator=MaxNLocator(5, steps=[1, 2, 5, 10]), major_formatter=as_percent())
    axes.grid(axis="x")
    return figure


@house_style()
def forecast_and_found(weeks: pd.DataFrame) -> Figure:
    """Draw each week's positivity, as forecast and as found."""
    figure, axes = new_axes(height=3)
    counts, among = counted_in(weeks)
    found, expected = (weeks[column] / weeks[among] for column in (counts, f"expected_{counts}"))
    axes.plot(weeks["week"], found, "o-", color=GREY, markersize=4, label="Found")
    axes.plot(weeks["week"], expected, "D--", color=BLUE, markersize=4, label="Forecast")
    axes.set(ylabel="Tests that are positive" if among == "tests" else "Students with a new case", ylim=(0, None))
    axes.yaxis.set_major_formatter(as_percent())
    return _by_week(figure, axes, weeks["week"].min(), weeks["week"].max())


@house_style()
def lift_by_week(weeks: pd.DataFrame) -> Figure:
    """Draw each week's lift: the share of positives in the top-ranked fifth of tests, over the share by chance."""
    figure, axes = new_axes(height=3)
    value, low, high = (weeks[f"top_fifth_lift{end}"] for end in ("", "_low", "_high"))
    axes.axhline(1, color=ORANGE, linewidth=1.5, label="Chance")
    span = np.abs([value - low, high - value])
    axes.errorbar(weeks["week"], value, span, fmt="o", color=BLUE, capsize=2, label="Found, with 95% interval")
    axes.set(ylabel=f"Times its share of {counted_in(weeks)[0]}", ylim=(0, None))
    return _by_week(figure, axes, weeks["week"].min(), weeks["week"].max())


def _by_week(figure: Figure, axes: Axes, first: int, last: int) -> Figure:
    axes.set(xlabel="Week", xlim=(first - 0.6, last + 0.6))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.grid(axis="y")
    figure.legend(loc="outside upper right", ncols=2)
    return figure
