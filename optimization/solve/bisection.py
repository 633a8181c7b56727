"""Lexicographic minimax by bisection on the level of risk, exact for any curves that never rise.

Bringing every school down to a level has a cost that grows as the level falls, so the lowest affordable level is found
by halving. A school that can go no lower rests at its own floor while the others go on. Where the next step of some
schools is a jump (a flat stretch, a kit, a dearer programme) that the budget cannot cover for all, the fewest possible
are left at that level. Which ones is kept open, as an assignment problem, until lower levels decide it.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from optimization.curves.risk import Floats
from optimization.model.instance import Instance
from optimization.model.options import Choice
from optimization.solve.solution import LEXICOGRAPHIC, Solution, repair_plan

# Relative to the highest risk: levels this close are equal, and this far below is "lower".
_SAME_LEVEL, _LOWER = 1e-10, 1e-7
_SMALLEST_JUMP = 1e-4


class CostSteps:
    """What it costs each school to get its weighted risk, in its worst scenario, down to a level.

    Another `measure` that never rises may stand for the risk.
    """

    def __init__(self, instance: Instance, spending: str, measure: str = "risk") -> None:
        self._measure = measure
        self._options = [option for options in instance.options for option in options]
        counts = [len(options) for options in instance.options]
        self._school_of = np.repeat(np.arange(len(counts)), counts)
        self._first_option = np.cumsum([0, *counts[:-1]])
        knots = np.arange(max(len(option.shares) for option in self._options))
        padding = [np.minimum(knots, len(option.shares) - 1) for option in self._options]
        pairs = list(zip(self._options, padding, strict=True))
        self._shares = np.array([option.shares[pad] for option, pad in pairs])
        self._spend = np.array([option.measures[spending][0, pad] for option, pad in pairs])
        self._risk = np.array([option.measures[measure][:, pad] for option, pad in pairs])
        self._risk *= instance.weights[self._school_of, None, None]
        self.lowest: Floats = np.minimum.reduceat(self._risk[:, :, -1].max(axis=1), self._first_option)
        self.highest = float(self._risk.max())
        self.dearest: Floats = np.maximum.reduceat(self._spend[:, -1], self._first_option)

    def cost(self, levels: float | Floats) -> Floats:
        """Give each school's cost of a level, which is infinite where that is out of reach."""
        return np.asarray(np.minimum.reduceat(self._cost_by_option(levels)[0], self._first_option))

    def reached(self, levels: Floats) -> Floats:
        """Give the risk that each school really has when it pays for its level: a whole kit overshoots."""
        costs = self._cost_by_option(levels)[0]
        paid_for = costs <= np.minimum.reduceat(costs, self._first_option)[self._school_of]
        risk = np.minimum(self._risk[:, :, 0].max(axis=1), levels[self._school_of])
        return np.asarray(np.minimum.reduceat(np.where(paid_for, risk, np.inf), self._first_option))

    def choices(self, levels: Floats) -> list[Choice]:
        """Give the cheapest way for each school to reach its level. Of equally cheap ways, the safest."""
        costs, shares = self._cost_by_option(levels)
        choices = []
        for first, end in zip(self._first_option, [*self._first_option[1:], len(costs)], strict=True):
            cheapest = first + np.flatnonzero(costs[first:end] <= costs[first:end].min() * (1 + 1e-12))
            ways = [Choice(self._options[option], float(shares[option])) for option in cheapest]
            choices.append(min(ways, key=lambda way: way.value(self._measure).max()) if len(ways) > 1 else ways[0])
        return choices

    def _cost_by_option(self, levels: float | Floats) -> tuple[Floats, Floats]:
        level = np.broadcast_to(levels, self.lowest.shape)[self._school_of, None, None]
        last = self._shares.shape[1] - 1
        above = (self._risk > level).sum(axis=2, keepdims=True)
        before, after = np.maximum(above - 1, 0), np.minimum(above, last)
        high, low = np.take_along_axis(self._risk, before, 2), np.take_along_axis(self._risk, after, 2)
        # The place along the knots at which the curve crosses the level, in the scenario that crosses last.
        place = (before + (high - level) * (high > low) / np.where(high > low, high - low, 1)).max(axis=1)
        knot = np.minimum(place.astype(int), max(last - 1, 0))

        def along(values: Floats) -> Floats:
            start, end = np.take_along_axis(values, knot, 1), np.take_along_axis(values, np.minimum(knot + 1, last), 1)
            return np.asarray(start + (place - knot) * (end - start))[:, 0]

        return np.where((above > last).any(axis=(1, 2)), np.inf, along(self._spend)), along(self._shares)


@dataclass(frozen=True)
class MinimaxPlan:
    """A lexicographic minimax plan."""

    plan: list[Choice]
    resting: NDArray[np.bool_]  # The schools that stay above the level that the others have in common.


def minimax_by_bisection(instance: Instance) -> MinimaxPlan:
    """Find the lexicographic minimax plan. The cheapest options must fit the budget."""
    steps = CostSteps(instance, instance.budget.measure, instance.measure)
    levels, common_level = _Search(steps, instance.budget.amount).run()
    return MinimaxPlan(steps.choices(levels), levels > common_level)


def by_bisection(instance: Instance) -> Solution:
    """Solve by bisection alone."""
    plan = repair_plan(instance, minimax_by_bisection(instance).plan, trim=False)
    return Solution(plan, "bisection", None, "optimal", 0.0, LEXICOGRAPHIC, certified=True)


class _Search:
    """The state of a bisection: where each school rests, and which are still tied."""

    def __init__(self, steps: CostSteps, budget: float) -> None:
        self._steps, self._budget = steps, budget * (1 + 1e-13) + 1e-12
        self._scale = steps.highest or 1.0
        self._rests_at = steps.lowest.copy()
        self._tied: list[int] = []  # Schools of which only some must be left behind, one at each level in `_places`.
        self._places: list[tuple[float, Floats]] = []

    def run(self) -> tuple[Floats, float]:
        level = self._steps.highest
        while True:
            bottom = float(self._rests_at.min())
            if self._assign(bottom)[0] <= self._budget:
                return self._assign(bottom)[1], bottom
            level = self._lowest_affordable(bottom, level)
            answer = self._assign(level)[1], level
            lower = level - _LOWER * self._scale
            if not self._leave_some_behind(level + _SAME_LEVEL * self._scale, lower):
                return answer
            level = lower
            self._rest_those_who_cannot_afford_a_step(level)

    def _assign(self, level: float) -> tuple[float, Floats]:
        """The least cost of having everyone at `level` but for those left behind, and each school's own level."""
        levels = np.maximum(level, self._rests_at)
        levels[self._tied] = level
        costs = self._steps.cost(levels)
        if self._places:
            left_behind = np.array([place_costs[self._tied] for _, place_costs in self._places])
            beyond_means = 4 * self._steps.dearest.sum() + 1
            saving = np.minimum(left_behind, beyond_means) - np.minimum(costs[self._tied], beyond_means)
            for place, column in zip(*scipy.optimize.linear_sum_assignment(saving), strict=True):
                levels[self._tied[column]], costs[self._tied[column]] = (
                    self._places[place][0],
                    left_behind[place, column],
                )
        return float(costs.sum()), levels

    def _lowest_affordable(self, too_low: float, affordable: float) -> float:
        while affordable - too_low > 1e-15 * self._scale:
            middle = (too_low + affordable) / 2
            too_low, affordable = (too_low, middle) if self._assign(middle)[0] <= self._budget else (middle, affordable)
        return affordable

    def _leave_some_behind(self, level: float, lower: float) -> bool:
        """False if that would not help: the budget is simply spent."""
        here, below = self._steps.cost(level), self._steps.cost(lower)
        going = self._rests_at < level
        # A school that has reached its floor just rests there, unless it is one of the tied.
        at_floor = np.isinf(below)
        at_floor[self._tied] = False
        with np.errstate(invalid="ignore"):
            jumping = np.flatnonzero(going & ~at_floor & (below - here > _SMALLEST_JUMP * self._steps.dearest))
        newcomers = np.setdiff1d(jumping, self._tied).astype(int).tolist()
        self._tied += newcomers
        places = self._places
        fewest, most = 1, min(len(jumping), len(self._tied) - len(places))

        def enough(count: int) -> bool:
            self._places = places + [(level, here)] * count
            return self._assign(lower)[0] <= self._budget

        if most == 0 or not enough(most):
            return False
        while fewest < most:
            middle = (fewest + most) // 2
            fewest, most = (fewest, middle) if enough(middle) else (middle + 1, most)
        self._places = places + [(level, here)] * most
        if len(self._places) == len(self._tied):
            self._rests_at[self._tied] = self._assign(lower)[1][self._tied]
            self._tied, self._places = [], []
        elif most == len(jumping) == len(newcomers):
            self._rests_at[newcomers] = level
            self._tied, self._places = self._tied[: -len(newcomers)], places
        return True

    def _rest_those_who_cannot_afford_a_step(self, level: float) -> None:
        """A short cut: with kits, nearly every school would otherwise need a search of its own."""
        spent, levels = self._assign(level)
        reached = self._steps.reached(levels)
        with np.errstate(invalid="ignore"):
            step = self._steps.cost(reached - _LOWER * self._scale) - self._steps.cost(levels)
        stuck = (step > max(self._budget - spent, 0)) & (step > _SMALLEST_JUMP * self._steps.dearest)
        stuck[self._tied] = False
        self._rests_at[stuck] = np.maximum(self._rests_at, np.minimum(levels, reached + _SAME_LEVEL * self._scale))[
            stuck
        ]
