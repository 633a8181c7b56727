"""Each school's risk by its share of tests, from the full grid or the emulator."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple, get_args

import pandas as pd

from des.replicates import Workload
from des.settings import require_seed, require_whole
from optimization import Problem, bootstrap_shares
from optimization.curves import COST, DAYS_MISSED, TESTING_LEVELS, Fit, Floats, RiskMeasure, require_fit
from optimization.uncertainty import require_resamples
from scenarios.machinery.messages import InputError
from scenarios.machinery.planning.curve_tables import curves_table, samples_table
from scenarios.machinery.planning.district import EXPECTED, District
from scenarios.machinery.planning.emulated_curves import emulate
from scenarios.machinery.planning.grid_curves import distinct, simulate_grid
from scenarios.machinery.run_options import RunOptions

CurveMethod = Literal["auto", "grid", "emulator"]
MAX_PLAN_REPLICATES = 20_000
# About two minutes on two cores. With few schools, an emulator has too little to learn from.
_MOST_GRID_WORK = 60_000_000
_FEWEST_TO_EMULATE = 20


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
    samples: list[Floats]
    """Each school's shares infected, by level and replicate. An emulator has none."""
    about: dict[str, Any]


def simulate_curves(district: District, recipe: Recipe) -> RiskCurves:
    method, runs = _method_for(district, recipe), (district.every_scenario(), recipe.replicates, recipe.seed)
    about: dict[str, Any] = {"method": method, "fit": recipe.fit, **asdict(recipe.measure)}
    samples: list[Floats] = []
    if method == "grid":
        estimates, samples = simulate_grid(*runs, recipe.options)
    else:
        estimates, about["schools_simulated"] = emulate(*runs, recipe.options)
    return RiskCurves(curves_table(district, estimates, recipe.measure, recipe.fit), samples, about)


def with_intervals(
    allocation: pd.DataFrame,
    district: District,
    curves: RiskCurves,
    recipe: Recipe,
    pose: Callable[[pd.DataFrame], Problem],
) -> pd.DataFrame:
    """On each school's share, if the recipe asks for resamples."""
    if not recipe.resamples:
        return allocation
    steady = curves.table.filter(["school", "programme", "scenario", "share_weekly", COST, DAYS_MISSED])
    intervals = bootstrap_shares(
        samples_table(district, curves.samples),
        lambda resampled: pose(resampled.merge(steady)),
        resamples=recipe.resamples,
        seed=recipe.seed,
        fit=recipe.fit,
        **asdict(recipe.measure),
    )
    return allocation.merge(intervals)


def expected_curves(curves: pd.DataFrame) -> pd.DataFrame:
    return curves[curves["scenario"] == EXPECTED] if "scenario" in curves else curves


def _method_for(district: District, recipe: Recipe) -> CurveMethod:
    if recipe.resamples:
        return "grid"
    if recipe.method != "auto":
        return recipe.method
    different, _ = distinct(next(iter(district.scenarios.values())))
    work = Workload(different, 0, recipe.replicates).work * len(TESTING_LEVELS) * len(district.scenarios)
    return "emulator" if work > _MOST_GRID_WORK and len(different) >= _FEWEST_TO_EMULATE else "grid"
