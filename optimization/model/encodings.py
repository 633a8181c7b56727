"""Ways to write a piecewise-linear curve in a linear model (Vielma, Ahmed and Nemhauser 2010).

An option's measures share its variables, and a school takes one option of several. Pyomo's `Piecewise` allows neither.
Where the measures in play are convex an optimum stays on the curve by itself, so only other options are put in order.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import MonomialTermExpression

from optimization.curves.risk import Floats
from optimization.model.instance import Instance
from optimization.model.options import concave_knots

Model = Any
Step = list[tuple[Any, float]]


class ModelOption(NamedTuple):
    """One option of one school."""

    school: str
    option: int
    shares: Floats
    bends: list[int]  # The knots at which a measure in play bends the wrong way.
    chosen: Any  # A binary variable, or `None` for a school's only option.

    @property
    def key(self) -> tuple[str, int]:
        return self.school, self.option

    @property
    def segments(self) -> int:
        return len(self.shares) - 1

    @property
    def presence(self) -> Any:
        return 1 if self.chosen is None else self.chosen


def model_options(block: Model, instance: Instance, *, at_every_knot: bool = False) -> Iterator[ModelOption]:
    """Yield every school's options, with their variables of choice and their concave knots."""
    for school, options in zip(instance.schools, instance.options, strict=True):
        for index, option in enumerate(options):
            inner = range(1, len(option.shares) - 1)
            bends = list(inner) if at_every_knot else concave_knots(option, instance.measures_in_play)
            yield ModelOption(
                school.name, index, option.shares, bends, block.chosen[school.name, index] if options[1:] else None
            )


class Incremental:
    """The encoding in which `fill[s, o, j]` is the used part of segment j, and a measure adds up the fills' changes."""

    def add_variables(self, block: Model, every: list[ModelOption]) -> None:
        """fill[s, o, j] <= chosen[s, o]."""
        keys = [(*option.key, segment) for option in every for segment in range(option.segments)]
        block.fill = pyo.Var(pyo.Set(initialize=keys, dimen=3), bounds=(0, 1))
        block.only_if_chosen = pyo.ConstraintList()
        for option in every:
            for segment in range(option.segments if option.chosen is not None else 0):
                block.only_if_chosen.add(block.fill[*option.key, segment] <= option.chosen)

    def put_in_order(self, block: Model, bent: list[ModelOption]) -> None:
        """fill[after k] <= passed[s, o, k] <= fill[before k], at each bend k."""
        keys = [(*option.key, knot) for option in bent for knot in option.bends]
        block.passed = pyo.Var(pyo.Set(initialize=keys, dimen=3), within=pyo.Binary)
        for option in bent:
            for first, end in pairwise([0, *option.bends, option.segments]):
                for segment in range(first, end):
                    if first > 0:
                        block.in_order.add(block.fill[*option.key, segment] <= block.passed[*option.key, first])
                    if end < option.segments:
                        block.in_order.add(block.passed[*option.key, end] <= block.fill[*option.key, segment])

    def terms(self, block: Model, option: ModelOption, line: Floats) -> list[Any]:
        school, index, fill = option.school, option.option, block.fill
        changes = enumerate((line[1:] - line[:-1]).tolist())
        return [
            _times_presence(option, line[0]),
            *(MonomialTermExpression((change, fill[school, index, j])) for j, change in changes if change),
        ]

    def place(self, block: Model, option: ModelOption, share: float | None) -> None:
        """Set the variables to a point on the curve, or with `None` to an option that is not taken."""
        for segment, part in enumerate(_parts_used(option, share)):
            block.fill[*option.key, segment].value = part

    def step(self, block: Model, option: ModelOption, segment: int) -> Step:
        """How the variables change along a whole segment."""
        return [(block.fill[*option.key, segment], 1)]


class _Weighted(Incremental):
    """An encoding in which `weight[s, o, k]` is knot k's part in a point, and a measure is the weighted sum."""

    def add_variables(self, block: Model, every: list[ModelOption]) -> None:
        """sum over k of weight[s, o, k] = chosen[s, o]."""
        lines = {option.key: option for option in every if option.segments}
        keys = [(*key, knot) for key, option in lines.items() for knot in range(option.segments + 1)]
        block.weight = pyo.Var(pyo.Set(initialize=keys, dimen=3), within=pyo.NonNegativeReals)
        block.weights_add_up = pyo.Constraint(
            pyo.Set(initialize=list(lines), dimen=2),
            rule=lambda b, s, o: pyo.quicksum(_weights(b, lines[s, o])) == lines[s, o].presence,
        )

    def terms(self, block: Model, option: ModelOption, line: Floats) -> list[Any]:
        if not option.segments:
            return [_times_presence(option, line[0])]
        return [MonomialTermExpression(pair) for pair in zip(line.tolist(), _weights(block, option), strict=True)]

    def place(self, block: Model, option: ModelOption, share: float | None) -> None:
        parts = [float(share is not None), *_parts_used(option, share), 0.0]
        for knot in range(option.segments + 1 if option.segments else 0):
            block.weight[*option.key, knot].value = parts[knot] - parts[knot + 1]

    def step(self, block: Model, option: ModelOption, segment: int) -> Step:
        return [(block.weight[*option.key, segment], -1), (block.weight[*option.key, segment + 1], 1)]


class ConvexCombination(_Weighted):
    """The encoding with a binary variable for each segment."""

    def put_in_order(self, block: Model, bent: list[ModelOption]) -> None:
        """One segment is taken, and weight[k] <= segment[k - 1] + segment[k]."""
        keys = [(*option.key, segment) for option in bent for segment in range(option.segments)]
        block.segment = pyo.Var(pyo.Set(initialize=keys, dimen=3), within=pyo.Binary)
        for option in bent:
            taken = [block.segment[*option.key, segment] for segment in range(option.segments)]
            block.in_order.add(sum(taken) == option.presence)
            for knot, weight in enumerate(_weights(block, option)):
                block.in_order.add(weight <= sum(taken[max(knot - 1, 0) : knot + 1]))


class Logarithmic(_Weighted):
    """The encoding with a binary variable for each bit of a segment's number."""

    def put_in_order(self, block: Model, bent: list[ModelOption]) -> None:
        """Segments are numbered in Gray code. A knot has no weight if a bit rules out both segments beside it."""
        keys = [(*option.key, bit) for option in bent for bit in range((option.segments - 1).bit_length())]
        block.bit = pyo.Var(pyo.Set(initialize=keys, dimen=3), within=pyo.Binary)
        for option in bent:
            codes, weights = [j ^ (j >> 1) for j in range(option.segments)], _weights(block, option)
            for bit in range((option.segments - 1).bit_length()):
                beside = [{code >> bit & 1 for code in codes[max(k - 1, 0) : k + 1]} for k in range(len(weights))]
                for value, allowed in (
                    (1, block.bit[*option.key, bit]),
                    (0, option.presence - block.bit[*option.key, bit]),
                ):
                    needing = (weight for weight, values in zip(weights, beside, strict=True) if values == {value})
                    block.in_order.add(sum(needing) <= allowed)


class Sos2(_Weighted):
    """The encoding by special ordered sets of type 2."""

    def put_in_order(self, block: Model, bent: list[ModelOption]) -> None:
        """The solver itself sees that at most two weights, side by side, are above zero."""
        lines = {option.key: option for option in bent}
        if lines:
            block.bent = pyo.Set(initialize=list(lines), dimen=2)
            block.neighbours = pyo.SOSConstraint(block.bent, rule=lambda b, s, o: _weights(b, lines[s, o]), sos=2)


ENCODINGS = {
    "incremental": Incremental(),
    "convex-combination": ConvexCombination(),
    "logarithmic": Logarithmic(),
    "sos2": Sos2(),
}
ORDERING = ("in_order", "passed", "segment", "bit", "neighbours", "bent")  # The components that `put_in_order` may add.


def _weights(block: Model, option: ModelOption) -> list[Any]:
    return [block.weight[*option.key, knot] for knot in range(option.segments + 1)]


def _times_presence(option: ModelOption, value: float) -> Any:
    return float(value) if option.chosen is None else MonomialTermExpression((float(value), option.chosen))


def _parts_used(option: ModelOption, share: float | None) -> list[float]:
    used = ((-1 if share is None else share) - option.shares[:-1]) / np.diff(option.shares)
    parts: list[float] = np.clip(used, 0, 1).tolist()
    return parts
