"""Figures of models: fits to cases and to a campus's tests, and the cost of screening."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, MultipleLocator, NullFormatter

from analysis.compartments.costs import FULL_COST
from analysis.figures.style import (
    BLUE,
    GREY,
    INK,
    MARKERS,
    ORANGE,
    PALETTE,
    VERMILION,
    as_percent,
    house_style,
    new_axes,
    new_figure,
    short,
    with_commas,
)


@house_style()
def cost_frontier(strategies: pd.DataFrame) -> Figure:
    """Draw each screening strategy's infections against its full cost, with the efficient frontier."""
    figure, axes = new_axes(7.5, 4.8)
    by_test = strategies["test"] if strategies["test"].nunique() <= len(PALETTE) else ["A strategy"] * len(strategies)
    for (name, rows), colour, marker in zip(strategies.groupby(by_test, sort=False), PALETTE, MARKERS, strict=False):
        points, label = (rows[FULL_COST], rows["infections"]), short(str(name), 28)
        axes.scatter(*points, color=colour, marker=marker, s=24, alpha=0.8, linewidths=0, label=label, clip_on=False)
    frontier = strategies[strategies["on_frontier"]].sort_values(FULL_COST)
    axes.step(frontier[FULL_COST], frontier["infections"], where="post", color=INK, linewidth=1, label="Frontier")
    axes.set_xscale("symlog", linthresh=1)
    axes.set_yscale("symlog", linthresh=1)
    axes.set(xlabel="Full cost for each person and day (log scale)", xlim=(0, None))
    axes.set(ylabel="Infections (log scale)", ylim=(0, None))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(with_commas())
        axis.set_minor_formatter(NullFormatter())
    axes.grid()
    figure.legend(loc="outside right upper")
    return figure


@house_style()
def campus_fit(daily: pd.DataFrame) -> Figure:
    """Draw a campus's positivity as seen, fitted and forecast, above its two fitted rates."""
    figure = new_figure(7.5, 7)
    top, *lower = figure.subplots(3, sharex=True)
    dates = pd.to_datetime(daily["date"])
    top.plot(dates, daily["positivity"], ".", color=GREY, markersize=4, label="Seen")
    top.plot(dates, daily["fitted_positivity"], color=BLUE, label="Fitted")
    top.plot(dates, daily["forecast_positivity"], "--", color=ORANGE, linewidth=1, label="Forecast a day ahead")
    top.set(ylabel="Tests that are positive", ylim=(0, None))
    top.yaxis.set_major_formatter(as_percent())
    top.legend()
    labels = "Rate inside\n(a day, per case)", "Rate outside (a day,\nper county prevalence)"
    for axes, name, label in zip(lower, ("rate_inside", "rate_outside"), labels, strict=True):
        ends = daily[f"{name}_low"], daily[f"{name}_high"]
        axes.fill_between(dates, *ends, color=BLUE, alpha=0.2, linewidth=0, label="95% interval")
        axes.plot(dates, daily[name], color=BLUE)
        axes.set(ylabel=label, ylim=(0, None))
    lower[0].legend()
    lower[0].set_title("The two rates can stand in for each other: read them together", loc="left", fontsize="medium")
    locator = AutoDateLocator()  # type: ignore[no-untyped-call]
    lower[-1].xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    figure.align_ylabels()
    return figure


@house_style()
def fit_to_cases(fit: pd.DataFrame, posterior: pd.DataFrame, summary: Mapping[str, Any]) -> Figure:
    """Draw a school's cases with the fitted runs, above the posterior of each setting that was varied."""
    figure = new_figure(8.5, 6.2)
    rows = figure.add_gridspec(2, 1, height_ratios=(3, 2))
    above, below = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    axes = above.add_subplot()
    _cases(axes, fit, summary["days_in_a_period"])
    above.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    if not summary["is_near"]:
        axes.set_title("No run comes near the cases: do not use this fit", color=VERMILION, weight="bold")
    panels = below.subplots(1, len(summary["estimates"]), squeeze=False).flat
    for axes, (key, estimate) in zip(panels, summary["estimates"].items(), strict=True):
        axes.hist(posterior[key], 25, range=estimate["range"], color=BLUE, alpha=0.6)
        axes.axvline(estimate["median"], color=INK, linewidth=1)
        axes.set_title(f"{estimate['median']:g} (90%: {estimate['low']:g} to {estimate['high']:g})", loc="left")
        axes.set(xlabel=key, yticks=[], xlim=estimate["range"])
        axes.spines["left"].set_visible(False)
    return figure


def _cases(axes: Axes, fit: pd.DataFrame, days_each: int) -> None:
    # Days with no count stay empty.
    fit = fit.set_index("day").reindex(range(fit["day"].min(), fit["day"].max() + 1, days_each))
    edges = np.append(fit.index, fit.index[-1] + days_each)
    if "forecast_low" in fit:
        held_out = int(fit["forecast_low"].notna().argmax())
        axes.axvline(edges[held_out], color=GREY, linestyle=":")
    labels = "Fitted to all (90% of runs)", "Forecast from earlier days (90%)"
    for name, colour, label in zip(("fit", "forecast"), (BLUE, ORANGE), labels, strict=True):
        if f"{name}_low" in fit:
            low, high = fit[f"{name}_low"], fit[f"{name}_high"]
            axes.stairs(high, edges, baseline=low, fill=True, color=colour, alpha=0.25, linewidth=0, label=label)
            axes.plot(edges[:-1] + days_each / 2, fit[f"{name}_mean"], color=colour, linewidth=1.5)
    axes.plot(edges[:-1] + days_each / 2, fit["cases"], "o", color=INK, markersize=4, label="Cases", clip_on=False)
    since = f", from {fit['date'].iloc[0] - pd.Timedelta(days=fit.index[0]).to_pytimedelta()}" if "date" in fit else ""
    axes.set_xlabel(f"Day of term{since} (lines are Mondays)")
    axes.set_ylabel(f"Students falling ill each {'day' if days_each == 1 else 'week'}")
    axes.set_ylim(0, 1.08 * max(fit.filter(regex="cases|high").max(axis=None), 1))
    axes.xaxis.set_major_locator(MultipleLocator(7 * max(1, round(np.ptp(edges) / 100))))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(axis="x")
