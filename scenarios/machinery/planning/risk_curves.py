"""Each school's risk by its share of tests, from the full grid or the emulator."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from des.replicates import Workload
from des.settings import require_seed, require_whole
from optimization import Problem
from optimization.curves import TESTING_LEVELS, Fit, RiskMeasure, require_fit
from optimization.uncertainty import require_resamples, share_intervals
from scenarios.machinery.messages import InputError, note
from scenarios.machinery.planning.curve_error import is_beyond_noise
from scenarios.machinery.planning.curve_tables import curves_table
from scenarios.machinery.planning.district import EXPECTED, District
from scenarios.machinery.planning.emulated_curves import emulate
from scenarios.machinery.planning.families import distinct
from scenarios.machinery.planning.grid_curves import Grid, simulate_grid
from scenarios.machinery.run_options import RunOptions

CurveMethod = Literal["auto", "grid", "emulator"]
MAX_PLAN_REPLICATES = 20_000
# About two minutes on two cores. With few schools, an emulator has too little to learn from.
_MOST_GRID_WORK = 60_000_000
_FEWEST_TO_EMULATE = 20
_MOST_GRID_WORK_AFTER_A_MISS = 10 * _MOST_GRID_WORK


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

    def __post_init__(self) -> None:
        require_fit(self.fit)
        require_seed(self.seed)
        require_whole("replicates", self.replicates, 1, MAX_PLAN_REPLICATES)
        if self.method not in get_args(CurveMethod):
            raise InputError(f"There is no way to make curves called {self.method!r}. Choose auto, grid or emulator.")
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
    """An emulator has no runs for each school."""
    about: dict[str, Any]


def simulate_curves(district: District, recipe: Recipe) -> RiskCurves:
    runs = district.every_scenario(), recipe.replicates, recipe.seed, recipe.options
    about: dict[str, Any] = {"method": "grid", "fit": recipe.fit, **asdict(recipe.measure)}
    if _method_for(district, recipe) == "emulator":
        estimates, record = emulate(*runs, recipe.measure)
        error = record.get("error_on_held_out_runs")
        if not (error and is_beyond_noise(error)) or _grid_work(district, recipe) > _MOST_GRID_WORK_AFTER_A_MISS:
            table = curves_table(district, estimates, recipe.measure, recipe.fit)
            return RiskCurves(table, None, about | {"method": "emulator"} | record)
        note(
            f"The emulator missed its held-out runs by {error['times_noise']:.1f} times their noise, even with more "
            "runs. Every school is simulated instead."
        )
        about["rejected_emulator"] = record
    grid = simulate_grid(*runs)
    own = grid.own_estimates()
    table = curves_table(district, grid.pooled_estimates(), recipe.measure, recipe.fit).assign(
        risk_unfitted=np.concatenate([recipe.measure.of_moments(school.mean, school.variance) for school in own]),
        mean_unfitted=np.concatenate([school.mean for school in own]),
    )
    return RiskCurves(table, grid, about)


def with_intervals(
    allocation: pd.DataFrame,
    district: District,
    curves: RiskCurves,
    recipe: Recipe,
    pose: Callable[[pd.DataFrame], Problem],
) -> pd.DataFrame:
    """On each school's share, if the recipe asks for resamples."""
    if not recipe.resamples or (grid := curves.grid) is None:
        return allocation

    def solved_on(replicates: NDArray[np.int64]) -> pd.DataFrame:
        estimates = grid.resampled(replicates).pooled_estimates()
        return pose(curves_table(district, estimates, recipe.measure, recipe.fit)).solve().table

    return allocation.merge(share_intervals(solved_on, recipe.replicates, recipe.resamples, recipe.seed))


def expected_curves(curves: pd.DataFrame) -> pd.DataFrame:
    return curves[curves["scenario"] == EXPECTED] if "scenario" in curves else curves


def _method_for(district: District, recipe: Recipe) -> CurveMethod:
    if recipe.resamples:
        return "grid"
    if recipe.method != "auto":
        return recipe.method
    enough = len(distinct(district.typical)[0]) >= _FEWEST_TO_EMULATE
    return "emulator" if enough and _grid_work(district, recipe) > _MOST_GRID_WORK else "grid"


def _grid_work(district: District, recipe: Recipe) -> int:
    different, _ = distinct(district.typical)
    return Workload(different, 0, recipe.replicates).work * len(TESTING_LEVELS) * len(district.scenarios)
