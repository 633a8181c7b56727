"""The points of a sweep: every cell of a grid, at each of an even fill of some ranges."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np

from analysis.metrics import Floats
from des.formatting import as_typed
from des.settings import require_whole, seconds_after_midnight
from scenarios.messages import InputError

MOST_POINTS, MOST_RUNS = 10_000, 1_000_000
_POINTS_FOR_ONE_RANGE, _POINTS_FOR_EACH_OF_SEVERAL = 16, 32
_CLOCK = re.compile(r"\d{1,2}:[0-5]\d")


class Levels(NamedTuple):
    """The values of one key of the grid, and what the tables show for each."""

    key: str
    values: list[Any]
    names: list[Any]


class Interval(NamedTuple):
    """The range of one key. That of a time of day is in minutes."""

    key: str
    low: float
    high: float
    kind: Literal["number", "whole", "time"] = "number"

    def place_at(self, shares: Floats) -> Floats:
        """Give how far along the range uniform numbers fall. Each whole number gets the same part of them."""
        steps = self.high - self.low
        return shares if self.kind == "number" else np.minimum(np.floor(shares * (steps + 1)), steps) / steps

    def value_at(self, place: float) -> Any:
        value = self.low + place * (self.high - self.low)
        if self.kind == "time":
            return "{:02}:{:02}".format(*divmod(round(value), 60))
        # Short enough to type again, with `--set`.
        digits = 5 - math.floor(math.log10(self.high - self.low))
        return round(value) if self.kind == "whole" else min(max(round(value, digits), self.low), self.high)


class Design(NamedTuple):
    """A grid and some ranges. Points run through the cells of the grid, and within each through the same `places`."""

    keys: list[str]
    grid: list[Levels]
    ranges: list[Interval]
    places: Floats  # By point within a cell, and range.

    @property
    def shape(self) -> list[int]:
        return [*(len(levels.values) for levels in self.grid), len(self.places)]

    def points(self, *, named: bool = False) -> list[dict[str, Any]]:
        """Give each point's values by key, or what the tables show for them."""
        keys = [levels.key for levels in self.grid] + [interval.key for interval in self.ranges]
        fill = [
            [it.value_at(place) for it, place in zip(self.ranges, row, strict=True)] for row in self.places.tolist()
        ]
        cells = product(*(levels.names if named else levels.values for levels in self.grid))
        found = (dict(zip(keys, [*cell, *row], strict=True)) for cell, row in product(cells, fill))
        return [{key: point[key] for key in self.keys} for point in found]


def axes_of(vary: Any) -> list[Levels | Interval]:
    """Read what is to be varied: for each key, a pair for a range, and a list or named values for a grid."""
    if not isinstance(vary, Mapping) or not vary:
        raise InputError(
            'Say what to vary, such as {"screening.result_lag_hours": [0, 24], "transmission.r0": (1, 3)}.'
        )
    for key in vary.keys() & {"point", "replicate", "replicates"}:
        raise InputError(f"{key!r} names a column of the tables, so it cannot be varied. Call it something else.")
    return [
        _interval(str(key), *given) if isinstance(given, tuple) and len(given) == 2 else _levels(str(key), given)
        for key, given in vary.items()
    ]


def design_of(axes: Sequence[Levels | Interval], points: int | None, replicates: int) -> Design:
    """Fill the ranges with so many points, and refuse a design that is too large."""
    grid, ranges = [it for it in axes if isinstance(it, Levels)], [it for it in axes if isinstance(it, Interval)]
    if points is None:
        points = _POINTS_FOR_EACH_OF_SEVERAL * len(ranges) if len(ranges) > 1 else _POINTS_FOR_ONE_RANGE
    places = _even_fill(ranges, require_whole("points", points, 2, MOST_POINTS)) if ranges else np.zeros((1, 0))
    design = Design([axis.key for axis in axes], grid, ranges, places)
    if (count := math.prod(design.shape)) > MOST_POINTS or count * replicates > MOST_RUNS:
        raise InputError(
            f"{count:,} points of {replicates:,} replicates are {count * replicates:,} runs. The limits are "
            f"{MOST_POINTS:,} points and {MOST_RUNS:,} runs. Give fewer values, or a range in place of a long list, or "
            f"lower {as_typed('points')} or {as_typed('replicates')}."
        )
    return design


def _even_fill(ranges: Sequence[Interval], count: int) -> Floats:
    """A Latin hypercube in the order of Sobol's sequence: each range alone is cut evenly, from one end to the other."""
    ranks = np.arange(count)[:, None]
    if len(ranges) > 1:
        from scipy.stats import qmc

        sequence = qmc.Sobol(len(ranges), seed=0).random_base2(math.ceil(math.log2(count)))
        ranks = sequence[:count].argsort(axis=0).argsort(axis=0)
    places = [interval.place_at(column / (count - 1)) for interval, column in zip(ranges, ranks.T, strict=True)]
    return np.unique(np.column_stack(places), axis=0)


def _interval(key: str, low: Any, high: Any) -> Interval:
    ends, found = (low, high), None
    if all(isinstance(end, str) and _CLOCK.fullmatch(end) for end in ends):
        found = Interval(key, seconds_after_midnight(low) / 60, seconds_after_midnight(high) / 60, "time")
    elif all(isinstance(end, Real) and not isinstance(end, bool) and math.isfinite(end) for end in ends):
        found = Interval(key, float(low), float(high))
    if found is None or found.low >= found.high:
        raise InputError(
            f"The range of {key} needs two numbers or two times of day, the lower first, not {ends!r:.60}. For just "
            "those two values, give a list."
        )
    return found


def _levels(key: str, given: Any) -> Levels:
    if isinstance(given, str | set) or not isinstance(given, Iterable) or not (values := list(given)):
        raise InputError(f"{key} needs a list of values or a pair (low, high), not {given!r:.60}.")
    values = [value.tolist() if isinstance(value, np.generic | np.ndarray) else value for value in values]
    levels = Levels(key, list(given.values()) if isinstance(given, Mapping) else values, list(map(shown_as, values)))
    for name in (name for at, name in enumerate(levels.names[:MOST_POINTS]) if name in levels.names[:at]):
        raise InputError(f"{key} has the value {name!r:.60} twice.")
    return levels


def shown_as(value: Any) -> Any:
    """Give a value in a form that a table can group by: a list as a tuple, and anything more complex as text."""
    if isinstance(value, list | tuple):
        return tuple(map(shown_as, value))
    if isinstance(value, Mapping):
        return ", ".join(f"{key} = {shown_as(item)}" for key, item in value.items())
    return (
        value if isinstance(value, str | Real) else "none" if value is None else getattr(value, "__name__", str(value))
    )
