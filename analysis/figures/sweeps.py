"""Figures of a sweep: lines with bands for one key, a map for two, and a panel for each of more."""

from collections.abc import Mapping, Sequence
from numbers import Real
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
import scipy
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from analysis.figures.style import BLUE, INK, MARKERS, PALETTE, house_style, new_figure, short, with_commas
from analysis.metrics.measures import Floats
from analysis.text.numbers import amount, value_in_short
from des.settings import seconds_after_midnight

_MOST_TICKS, _MOST_NUMBERED_CELLS, _MOST_MARKERS, _PIXELS = 12, 64, 24, 200


class _Scale:
    """Where a key's values lie along an axis: numbers and a range's times in proportion, and others evenly."""

    def __init__(self, values: "pd.Series[Any]", *, is_range: bool, evenly: bool = False) -> None:
        self.key, self.levels, self._is_range = str(values.name), values.drop_duplicates().tolist(), is_range
        self._is_time = is_range and isinstance(self.levels[0], str)
        are_numbers = all(isinstance(level, Real) and not isinstance(level, bool) for level in self.levels)
        self.levels = sorted(self.levels) if are_numbers or is_range else self.levels
        self.is_even = not is_range and (evenly or not are_numbers)
        self.places: Floats = (
            np.arange(len(self.levels), dtype=float)
            if self.is_even
            else np.array([self._number(it) for it in self.levels])
        )
        self.of_rows: Floats = self.places[[self.levels.index(value) for value in values]]

    def label(self, axis: Axis) -> None:
        axis.set_label_text(self.key)
        if self._is_time:
            axis.set_major_formatter(
                FuncFormatter(lambda hours, _: "{:02}:{:02}".format(*divmod(round(60 * hours), 60)))
            )
        elif self.is_even or (not self._is_range and _are_spread_out(self.places)):
            step = -(-len(self.levels) // _MOST_TICKS)
            axis.set_ticks(self.places[::step], [fill(short(value_in_short(it), 30), 16) for it in self.levels[::step]])
        else:
            axis.set(
                major_locator=MaxNLocator("auto", steps=[1, 2, 5, 10], integer=isinstance(self.levels[0], int)),
                major_formatter=with_commas(),
            )

    def _number(self, level: Any) -> float:
        return seconds_after_midnight(level) / 3600 if self._is_time else float(level)


@house_style()
def sweep_figure(
    tables: Mapping[str, pd.DataFrame], keys: Sequence[str], ranges: Sequence[str], by: str | None
) -> Figure:
    """Draw each outcome, by its label, over the `keys`. Each value of `by` gets a line. Tables are of intervals."""
    if len(keys) > 2 or (by and len(keys) > 1):
        return _panel_for_each_key(tables, [*keys, by] if by else keys, ranges)
    figure = new_figure(2 + 4.6 * len(tables), 4.2)
    for axes, (label, table) in zip(figure.subplots(1, len(tables), squeeze=False)[0], tables.items(), strict=True):
        scales = [_Scale(table[key], is_range=key in ranges, evenly=len(keys) > 1) for key in keys]
        if len(keys) == 1:
            _lines(axes, table, scales[0], by)
            axes.set_ylabel(fill(label, 44))
        else:
            _map(axes, table, *scales, label=fill(label, 44))
    return figure


def _lines(axes: Axes, table: pd.DataFrame, scale: _Scale, by: str | None) -> None:
    lines = list(table.assign(_place=scale.of_rows).groupby(by or np.zeros(len(table)), sort=False))
    for number, (name, line) in enumerate(lines):
        colour = PALETTE[number] if len(lines) <= len(PALETTE) else colormaps["viridis"](number / len(lines))
        line, marker = line.sort_values("_place"), MARKERS[number % len(MARKERS)] * (len(line) <= _MOST_MARKERS)
        label = short(value_in_short(name), 30) if by else "Average, with its 95% interval"
        axes.plot(line["_place"], line["mean"], marker=marker, markersize=5, color=colour, label=label)
        axes.fill_between(line["_place"], line["low"], line["high"], color=colour, alpha=0.2, linewidth=0)
        if "inputs_low" in line:
            label = "Over 90% of the draws" * (not number)
            axes.plot(line["_place"], line["inputs_low"], ":", color=colour, label=label)
            axes.plot(line["_place"], line["inputs_high"], ":", color=colour)
    scale.label(axes.xaxis)
    axes.set_ylim(bottom=0 if table["mean"].min() >= 0 else None)
    axes.yaxis.set_major_formatter(with_commas())
    axes.legend(title=by)


def _map(axes: Axes, table: pd.DataFrame, across: _Scale, up: _Scale, *, label: str) -> None:
    means = table["mean"].to_numpy()
    # The colours span the intervals, so that differences within noise stay faint.
    least, most = table[["mean", "low"]].min(axis=None), table[["mean", "high"]].max(axis=None)
    scale: dict[str, Any] = {"cmap": "YlOrBr", "vmin": least, "vmax": most}
    colours: ScalarMappable
    if len(across.levels) * len(up.levels) == len(means):
        cells = pd.Series(means, [up.of_rows, across.of_rows]).unstack()
        colours = axes.pcolormesh(cells.columns, cells.index, cells, shading="nearest", **scale)
        has_room = len(means) <= _MOST_NUMBERED_CELLS and max(cells.shape) <= _MOST_TICKS
        for x, y, mean in zip(across.of_rows, up.of_rows, means, strict=True) if has_room else ():
            colour = "white" if mean > least + 0.65 * (most - least) else INK
            axes.text(x, y, amount(mean), color=colour, ha="center", va="center", fontsize=8)
    else:
        places = np.column_stack([(it.of_rows - it.places[0]) / np.ptp(it.places) for it in (across, up)])
        pixels = tuple(np.meshgrid(*[np.linspace(0, 1, _PIXELS)] * 2))
        # Beyond the outermost points there is nothing to interpolate, so the nearest one's colour is taken.
        filled = scipy.interpolate.griddata(places, means, pixels, "nearest")
        if np.linalg.matrix_rank(places - places[0]) > 1:
            between = scipy.interpolate.griddata(places, means, pixels)
            filled = np.where(np.isnan(between), filled, between)
        extent = (*across.places[[0, -1]], *up.places[[0, -1]])
        colours = axes.imshow(filled, origin="lower", extent=extent, aspect="auto", **scale)
        axes.plot(across.of_rows, up.of_rows, ".", color=INK, markersize=3, clip_on=False)
    across.label(axes.xaxis)
    up.label(axes.yaxis)
    axes.figure.colorbar(colours, ax=axes, label=label, format=with_commas())


def _panel_for_each_key(tables: Mapping[str, pd.DataFrame], keys: Sequence[str], ranges: Sequence[str]) -> Figure:
    figure = new_figure(1 + 2.4 * len(keys), 0.8 + 2.6 * len(tables))
    rows = figure.subplots(len(tables), len(keys), sharex="col", sharey="row", squeeze=False)
    for panels, (label, table) in zip(rows, tables.items(), strict=True):
        panels[0].set_ylabel(fill(label, 30))
        for axes, key in zip(panels, keys, strict=True):
            scale = _Scale(table[key], is_range=key in ranges)
            axes.plot(scale.of_rows, table["mean"], ".", color=BLUE, alpha=0.5)
            scale.label(axes.xaxis)
            axes.set_xlabel(key.replace(".", ".\n", 1))
            axes.label_outer()
    figure.suptitle("Each dot is one point's average", fontsize=10)
    return figure


def _are_spread_out(places: Floats) -> bool:
    """Whether each value has room for a label of its own."""
    return len(places) < 2 or bool(np.diff(places).min() >= np.ptp(places) / _MOST_TICKS)
