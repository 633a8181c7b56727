"""Figures of many runs of one school: how a term goes, and how policies compare."""

from collections.abc import Iterable, Mapping
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, MultipleLocator

from analysis.figures.style import BLUE, GREY, house_style, new_axes, new_figure, short, with_commas
from analysis.metrics.measures import Floats
from analysis.text.numbers import amount

_DAILY = {
    "infected": "Students infected so far",
    "infectious": "Students who are infectious",
    "kept_home": "Students kept home",
}


@house_style()
def through_the_term(daily: pd.DataFrame) -> Figure:
    """Draw the runs of `daily.csv` day by day. Infections before the term count, as they do in `runs.csv`."""
    daily = daily.assign(infected=daily.groupby("replicate")["newly_infected"].cumsum()).query("day >= 0")
    figure = new_figure(9, 3)
    for axes, (name, title) in zip(figure.subplots(1, len(_DAILY)), _DAILY.items(), strict=True):
        by_day = daily.groupby("day")[name]
        mean = by_day.mean()
        for tail, alpha, label in ((0.025, 0.15, "95% of terms"), (0.25, 0.3, "Half of terms")):
            ends = by_day.quantile(tail), by_day.quantile(1 - tail)
            axes.fill_between(mean.index, *ends, color=BLUE, alpha=alpha, linewidth=0, label=label)
        axes.plot(mean, color=BLUE, label="Average")
        axes.set(title=title, xlabel="Day of term", ylim=(0, max(axes.get_ylim()[1], 1)), xmargin=0)
        axes.xaxis.set_major_locator(MultipleLocator(7 * max(1, round(len(mean) / 40))))
        axes.yaxis.set_major_formatter(with_commas())
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return figure


@house_style()
def paired_changes(intervals: Mapping[str, pd.DataFrame]) -> Figure:
    """Draw a panel of changes for each outcome, by its label. Each table is one of `SideBySide.intervals`."""
    names = next(iter(intervals.values())).index
    figure, rows = new_figure(2 + 3.2 * len(intervals), 1.6 + 0.5 * len(names)), np.arange(len(names))
    panels = figure.subplots(1, len(intervals), sharey=True, squeeze=False)[0]
    for axes, (label, table) in zip(panels, intervals.items(), strict=True):
        changes, lows, highs = table[["change", "change_low", "change_high"]].to_numpy().T
        axes.axvline(0, color=GREY, linewidth=1)
        axes.errorbar(changes, rows, xerr=np.abs([changes - lows, highs - changes]), fmt="o", color=BLUE, capsize=3)
        for row, change in zip(rows, changes, strict=True):
            text = f"{'+' * int(change > 0)}{amount(change)}" if row else f"baseline: {amount(table['mean'].iloc[0])}"
            backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
            axes.annotate(text, (change, row), (0, 7), textcoords="offset points", ha="center", size=9, bbox=backing)
        axes.set(title=fill(label, 34), ylim=(len(names) - 0.5, -0.7), xmargin=0.25)
        axes.xaxis.set(major_locator=MaxNLocator(5), major_formatter=with_commas())
        axes.grid(axis="x")
    panels[0].set_yticks(rows, [fill(short(name, 52), 26) for name in names])
    figure.supxlabel("Change in a term from the first scenario, with its 95% interval", fontsize=10)
    return figure


@house_style()
def plot_intervals(names: Iterable[object], estimates: Floats, label: str) -> Axes:
    """Draw a point and an interval for each name, whose row of `estimates` has an estimate, a low and a high."""
    _, axes = new_axes(7, 1.3 + 0.5 * len(estimates))
    values, lows, highs = estimates.T
    rows = range(len(values))
    axes.axvline(0, color=GREY, linewidth=1)
    axes.errorbar(values, rows, xerr=[values - lows, highs - values], fmt="o", color=BLUE, capsize=3)
    for row, value in zip(rows, values, strict=True):
        axes.annotate(amount(value), (value, row), (0, 7), textcoords="offset points", ha="center", fontsize=9)
    axes.set_yticks(rows, [str(name) for name in names])
    axes.set(xlabel=label, ylim=(len(values) - 0.5, -0.7))
    axes.grid(axis="x")
    return axes
