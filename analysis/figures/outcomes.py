"""Figures of what a plan's check found."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.figures.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    MARKERS,
    ORANGE,
    PALE,
    PALETTE,
    as_percent,
    house_style,
    new_axes,
    with_commas,
)
from analysis.metrics.measures import Estimate
from analysis.text.numbers import percent

_COLOURS = {"This plan": BLUE, "Pro rata": ORANGE, "No testing": PALE}


@house_style()
def worst_risks(risks: Mapping[str, Estimate]) -> Figure:
    figure, axes = new_axes(4.4, 0.45 + 0.28 * len(risks))
    values, lows, highs = np.array(list(risks.values())).T
    ends, rows = np.fmax(values, highs), range(len(risks))
    axes.barh(rows, values, 0.7, color=[_COLOURS.get(name, GREEN) for name in risks])
    axes.errorbar(values, rows, xerr=np.nan_to_num([values - lows, highs - values]), fmt="none", color=INK, linewidth=1)
    for row, value, end in zip(rows, values, ends, strict=True):
        axes.annotate(percent(value), (end, row), (4, 0), textcoords="offset points", va="center")
    axes.set_yticks(rows, list(risks))
    axes.set(xlim=(0, 1.22 * max(ends.max(), 1e-3)), ylim=(len(risks) - 0.5, -0.5))
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(as_percent())
    return figure


@house_style()
def responses(rows: Sequence[Mapping[str, Any]], no_testing: Mapping[str, Mapping[str, float]]) -> Figure:
    """`rows` are those of `responses.csv`, with the chosen response first."""
    figure, axes = new_axes(height=4.2)
    outcomes = "days_missed_per_student", "infections_on_campus"
    days, infections = (rows[0][name] for name in outcomes)
    axes.fill_between([0, days], 0, infections, color="#E5F1F8", linewidth=0, label="Better in both")
    for row, colour, marker in zip(rows, PALETTE, MARKERS, strict=False):
        point = [row[name] for name in outcomes]
        axes.plot(*point, marker, color=colour, markersize=7, label=row["response"], clip_on=False)
    point = [no_testing[name]["estimate"] for name in outcomes]
    axes.plot(*point, "X", color=GREY, markersize=7, label="No testing", clip_on=False)
    axes.set(xlabel="School days missed per student", ylabel="Students infected on campus", xlim=(0, None))
    axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
    axes.yaxis.set_major_formatter(with_commas())
    figure.legend(loc="outside lower center", ncols=2, columnspacing=0.8, handletextpad=0.3, fontsize=8.5)
    return figure
