"""Each school's risk by its share of tests, from the full grid or from runs spent where they matter."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from des.replicates import Workload
from des.settings import require_seed, require_whole
from optimization import Problem
from optimization.curves import TESTING_LEVELS, Fit, Moments, RiskMeasure, require_fit
from optimization.uncertainty import require_resamples, share_intervals
from scenarios.machinery.messages import InputError, note
from scenarios.machinery.planning.adaptive_curves import MAX_PLAN_REPLICATES, AdaptiveCurves
from scenarios.machinery.planning.curve_tables import curves_table
from scenarios.machinery.planning.district import EXPECTED, District
from scenarios.machinery.planning.families import distinct
from scenarios.machinery.planning.grid_curves import Grid, simulate_grid
from scenarios.machinery.planning.share_noise import Goal, looseness, with_test_intervals
from scenarios.machinery.run_options import RunOptions

CurveMethod = Literal["auto", "grid", "emulator"]
# About twenty minutes on two cores.
_MOST_GRID_WORK = 600_000_000


@dataclass(frozen=True)
class Recipe:
    """How a plan's simulations are run and summed up."""

    method: CurveMethod
    fit: Fit
    measure: RiskMeasure
    resamples: int
    replicates: int
    seed: int
    options: RunOptions
    precision: float | None = None

    def __post_init__(self) -> None:
        require_fit(self.fit)
        require_seed(self.seed)
        require_whole("replicates", self.replicates, 1, MAX_PLAN_REPLICATES)
        if self.method not in get_args(CurveMethod):
            raise InputError(f"There is no way to make curves called {self.method!r}. Choose auto, grid or emulator.")
        if self.precision is not None:
            if isinstance(self.precision, bool | str) or not 0 < self.precision <= 1:
                raise InputError(f"The precision is a share of the tests, such as 0.05; not {self.precision!r}.")
            if self.method == "grid" or self.resamples:
                raise InputError(
                    "The grid has a fixed number of runs. Leave out the precision, or raise the replicates."
                )
        if self.resamples:
            require_resamples(self.resamples)
            if self.method == "emulator":
                raise InputError(
                    "The bootstrap resamples each school's own runs, so it needs the grid, not the emulator."
                )


class RiskCurves(NamedTuple):
    table: pd.DataFrame
    """The rows of `curves.csv`."""
    grid: Grid | None
    moments: Moments
    """With draws of what else the runs allow."""
    about: dict[str, Any]


def simulate_curves(goal: Goal, recipe: Recipe) -> RiskCurves:
    district, about = goal.district, {"method": "grid", "fit": recipe.fit, **asdict(recipe.measure)}
    if recipe.method != "grid" and not recipe.resamples:
        runs = recipe.replicates, recipe.seed, recipe.options
        curves = AdaptiveCurves(
            district.every_scenario(), len(district.scenarios), *runs, emulate=recipe.method == "emulator"
        )
        if curves.sketch(recipe.measure) or _grid_work(district, recipe) > _MOST_GRID_WORK:
            moments = curves.refine(goal.guide, recipe.precision)
            table = curves_table(district, curves.estimates(moments), recipe.measure, recipe.fit)
            method = "emulator" if curves.is_emulated or recipe.method == "emulator" else "adaptive"
            return RiskCurves(table, None, moments, about | {"method": method} | curves.about)
        note(
            f"The emulator missed its held-out runs by {curves.about['error_on_held_out_runs']['times_noise']:.1f} "
            "times their noise, even with more runs. Every school is simulated instead."
        )
        about["rejected_emulator"] = curves.about
    grid = full_grid(district, recipe)
    own = grid.own_estimates()
    table = curves_table(district, grid.pooled_estimates(), recipe.measure, recipe.fit).assign(
        risk_unfitted=np.concatenate([recipe.measure.of_moments(school.mean, school.variance) for school in own]),
        mean_unfitted=np.concatenate([school.mean for school in own]),
    )
    return RiskCurves(table, grid, grid.moments(), about)


def full_grid(district: District, recipe: Recipe) -> Grid:
    return simulate_grid(district.every_scenario(), recipe.replicates, recipe.seed, recipe.options)


def with_intervals(
    allocation: pd.DataFrame, goal: Goal, curves: RiskCurves, recipe: Recipe, pose: Callable[[pd.DataFrame], Problem]
) -> pd.DataFrame:
    """On each school's share and tests. If the recipe asks for resamples, the whole problem is solved for each."""
    if recipe.resamples and (grid := curves.grid):

        def solved_on(replicates: NDArray[np.int64]) -> pd.DataFrame:
            estimates = grid.resampled(replicates).pooled_estimates()
            return pose(curves_table(goal.district, estimates, recipe.measure, recipe.fit)).solve().table

        table = allocation.merge(share_intervals(solved_on, recipe.replicates, recipe.resamples, recipe.seed))
    else:
        table = goal.intervals(curves.moments, allocation)
    if recipe.precision and looseness(table) > 1.1 * recipe.precision:
        note(
            f"The intervals reach {looseness(table):.1%} of the tests either way, and not {recipe.precision:.1%}. "
            f"A school is run at most {MAX_PLAN_REPLICATES:,} times, and limits such as kits make shares jump."
        )
    return with_test_intervals(table)


def expected_curves(curves: pd.DataFrame) -> pd.DataFrame:
    return curves[curves["scenario"] == EXPECTED] if "scenario" in curves else curves


def _grid_work(district: District, recipe: Recipe) -> int:
    different, _ = distinct(district.typical)
    return Workload(different, 0, recipe.replicates).work * len(TESTING_LEVELS) * len(district.scenarios)
