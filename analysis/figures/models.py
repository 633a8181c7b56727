"""Figures of the compartmental models."""

import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from analysis.compartments.costs import FULL_COST
from analysis.figures.style import (
    BLUE,
    GREY,
    INK,
    MARKERS,
    ORANGE,
    PALETTE,
    as_percent,
    house_style,
    new_axes,
    new_figure,
    short,
    with_commas,
)


@house_style()
def cost_frontier(strategies: pd.DataFrame) -> Figure:
    figure, axes = new_axes(7.5, 4.8)
    by_test = strategies["test"] if strategies["test"].nunique() <= len(PALETTE) else ["A strategy"] * len(strategies)
    for (name, rows), colour, marker in zip(strategies.groupby(by_test, sort=False), PALETTE, MARKERS, strict=False):
        axes.scatter(
            rows[FULL_COST],
            rows["infections"],
            color=colour,
            marker=marker,
            s=24,
            alpha=0.8,
            linewidths=0,
            label=short(str(name), 28),
            clip_on=False,
        )
    frontier = strategies[strategies["on_frontier"]].sort_values(FULL_COST)
    axes.step(frontier[FULL_COST], frontier["infections"], where="post", color=INK, linewidth=1, label="Frontier")
    axes.set_xscale("symlog", linthresh=1)
    axes.set_yscale("symlog", linthresh=1)
    axes.set(
        xlabel="Full cost for each person and day (log scale)",
        ylabel="Infections (log scale)",
        xlim=(0, None),
        ylim=(0, None),
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(with_commas())
        axis.set_minor_formatter(NullFormatter())
    axes.grid()
    figure.legend(loc="outside right upper")
    return figure


@house_style()
def campus_fit(daily: pd.DataFrame) -> Figure:
    figure = new_figure(7.5, 7)
    top, *lower = figure.subplots(3, sharex=True)
    dates = pd.to_datetime(daily["date"])
    top.plot(dates, daily["positivity"], ".", color=GREY, markersize=4, label="Seen")
    top.plot(dates, daily["fitted_positivity"], color=BLUE, label="Fitted")
    top.plot(
        dates, daily["forecast_positivity"], color=ORANGE, linestyle="--", linewidth=1, label="Forecast a day ahead"
    )
    top.set(ylabel="Tests that are positive", ylim=(0, None))
    top.yaxis.set_major_formatter(as_percent())
    top.legend()
    labels = {
        "rate_inside": "Rate inside\n(a day, per case)",
        "rate_outside": "Rate outside (a day,\nper county prevalence)",
    }
    for axes, (name, label) in zip(lower, labels.items(), strict=True):
        axes.fill_between(
            dates, daily[f"{name}_low"], daily[f"{name}_high"], color=BLUE, alpha=0.2, linewidth=0, label="95% interval"
        )
        axes.plot(dates, daily[name], color=BLUE)
        axes.set(ylabel=label, ylim=(0, None))
    lower[0].legend()
    lower[0].set_title("The two rates can stand in for each other: read them together", loc="left", fontsize="medium")
    locator = AutoDateLocator()  # type: ignore[no-untyped-call]
    lower[-1].xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    figure.align_ylabels()
    return figure
