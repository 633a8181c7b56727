"""A fit to one school's cases."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, MultipleLocator

from analysis.figures.style import BLUE, GREY, INK, ORANGE, VERMILION, house_style, new_figure


@house_style()
def fit_to_cases(fit: pd.DataFrame, posterior: pd.DataFrame, summary: Mapping[str, Any]) -> Figure:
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
        title = f"{estimate['median']:g} (90%: {estimate['low']:g} to {estimate['high']:g})"
        axes.set_title(title, loc="left")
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
    for name, colour, label in (
        ("fit", BLUE, "Fitted to all (90% of runs)"),
        ("forecast", ORANGE, "Forecast from earlier days (90%)"),
    ):
        if f"{name}_low" in fit:
            low, high = fit[f"{name}_low"], fit[f"{name}_high"]
            axes.stairs(high, edges, baseline=low, fill=True, color=colour, alpha=0.25, linewidth=0, label=label)
            axes.plot(edges[:-1] + days_each / 2, fit[f"{name}_mean"], color=colour, linewidth=1.5)
    axes.plot(edges[:-1] + days_each / 2, fit["cases"], "o", color=INK, markersize=4, label="Cases", clip_on=False)
    since = f", from {fit['date'].iloc[0] - pd.Timedelta(days=fit.index[0]).to_pytimedelta()}" if "date" in fit else ""
    axes.set(
        xlabel=f"Day of term{since} (lines are Mondays)",
        ylabel=f"Students falling ill each {'day' if days_each == 1 else 'week'}",
        ylim=(0, 1.08 * max(fit.filter(regex="cases|high").max(axis=None), 1)),
    )
    axes.xaxis.set_major_locator(MultipleLocator(7 * max(1, round(np.ptp(edges) / 100))))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(axis="x")
