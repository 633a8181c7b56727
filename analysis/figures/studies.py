"""The kinds of figure that the papers use, in general form."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from analysis.figures.style import GREY, INK, MARKERS, PALETTE, house_style, new_axes, new_figure, with_commas

Series = Mapping[str, tuple[ArrayLike, ArrayLike]]


def _panels(count: int, height: float = 3.8) -> tuple[Figure, list[Axes]]:
    columns = min(count, 2 if count == 4 else 3)
    rows = -(-count // columns)
    figure = new_figure(max(4.4 * columns, 7), height * rows)
    return figure, list(figure.subplots(rows, columns, sharey=True, squeeze=False).flat)[:count]


def _legend(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    columns = min(len(labels), 6 if figure.get_figwidth() > 8 else 3)
    figure.legend(handles, labels, loc="outside upper center", ncols=columns)


@house_style()
def lines(panels: Mapping[str, Series], x_label: str, y_label: str) -> Figure:
    """Draw a panel of line charts for each title."""
    figure, all_axes = _panels(len(panels))
    for axes, (title, series) in zip(all_axes, panels.items(), strict=True):
        for (name, (x, y)), colour, marker in zip(series.items(), PALETTE, MARKERS, strict=False):
            axes.plot(x, y, color=colour, marker=marker, markersize=4, markevery=max(1, np.size(x) // 10), label=name)
        axes.set(title=title, xlabel=x_label, ylabel=y_label)
        axes.label_outer()
        axes.xaxis.set_major_formatter(with_commas())
        axes.grid(axis="y")
    all_axes[0].set_ylim(bottom=0)
    _legend(figure, all_axes[0])
    return figure


@house_style()
def boxes(panels: Mapping[str, Mapping[str, Mapping[str, ArrayLike]]], x_label: str, y_label: str) -> Figure:
    """Draw box plots by panel, then colour, then place on the axis. Whiskers hold the middle 95% of runs."""
    figure, all_axes = _panels(len(panels), 4.2)
    for axes, (title, groups) in zip(all_axes, panels.items(), strict=True):
        places, width = list(next(iter(groups.values()))), 0.8 / len(groups)
        for index, (name, samples) in enumerate(groups.items()):
            axes.boxplot(
                [np.asarray(values) for values in samples.values()],
                positions=np.arange(len(places)) + (index - (len(groups) - 1) / 2) * width,
                widths=0.8 * width,
                whis=(2.5, 97.5),
                showfliers=False,
                patch_artist=True,
                boxprops={"facecolor": PALETTE[index], "linewidth": 0.5},
                medianprops={"color": INK},
                label=name,
            )
        tilted = sum(map(len, places)) > 36
        axes.set_xticks(range(len(places)), places, rotation=25 * tilted, ha="right" if tilted else "center")
        axes.set(title=title, xlabel=x_label)
        axes.grid(axis="y")
    figure.supylabel(y_label, fontsize=10)
    _legend(figure, all_axes[0])
    return figure


@house_style()
def bars(places: Sequence[str], series: Mapping[str, ArrayLike], x_label: str, y_label: str) -> Figure:
    """Draw a group of bars at each place, with a colour for each series."""
    figure, axes = new_axes(7.5, 4)
    width = 0.8 / len(series)
    for index, (name, values) in enumerate(series.items()):
        positions = np.arange(len(places)) + (index - (len(series) - 1) / 2) * width
        axes.bar(positions, values, width, color=PALETTE[index], label=name)
    axes.set_xticks(range(len(places)), places)
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid(axis="y")
    _legend(figure, axes)
    return figure


@house_style()
def published_against_ours(table: pd.DataFrame) -> Figure:
    """Draw our figures against the published ones, coloured by verdict."""
    figure, axes = new_axes(5.6, 5.6)
    shown = table[(table["published"] > 0) & (table["ours"] > 0) & table["tolerance"].notna()]
    for (verdict, rows), colour, marker in zip(shown.groupby("verdict"), PALETTE, MARKERS, strict=False):
        points = rows["published"], rows["ours"]
        axes.scatter(*points, color=colour, marker=marker, s=20, alpha=0.8, linewidths=0, label=verdict)
    ends = shown[["published", "ours"]].min(axis=None) / 1.2, shown[["published", "ours"]].max(axis=None) * 1.2
    axes.plot(ends, ends, color=GREY, linewidth=1, zorder=0)
    scale = "log" if ends[1] > 30 * ends[0] else "linear"
    axes.set(xscale=scale, yscale=scale, xlabel="Published (each in its own unit)", ylabel="Ours")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(with_commas())
    _legend(figure, axes)
    return figure
