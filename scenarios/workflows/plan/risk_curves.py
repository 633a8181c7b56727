"""Each school's risk by its share of tests, from the full grid or from runs spent where they matter."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.findings import EmulatorRejected, PrecisionMissed
from des.replicates import Workload
from des.settings import require_seed, require_whole
from optimization import Problem
from optimization.curves import TESTING_LEVELS, Moments, RiskMeasure, require_fit
from optimization.uncertainty import require_resamples, share_intervals
from scenarios.messages import InputError, note
from scenarios.options import CurveOptions
from scenarios.workflows.plan.adaptive_curves import MAX_PLAN_REPLICATES, AdaptiveCurves
from scenarios.workflows.plan.design import distinct
from scenarios.workflows.plan.district import EXPECTED, District
from scenarios.workflows.plan.estimates import curves_table
from scenarios.workflows.plan.grid_curves import Grid, simulate_grid
from scenarios.workflows.plan.intervals import AllocationTarget, interval_width, with_test_intervals

# About twenty minutes on two cores.
_MOST_GRID_WORK = 600_000_000


def require_valid(options: CurveOptions) -> None:
    """Refuse options for the curves that are out of range, or that conflict."""
    risk_measure(options)
    require_fit(options.fit)
    require_seed(options.seed)
    require_whole("replicates", options.replicates, 1, MAX_PLAN_REPLICATES)
    if options.curves not in ("auto", "grid", "emulator"):
        raise InputError(f"There is no way to make curves called {options.curves!r}. Choose auto, grid or emulator.")
    if (precision := options.precision) is not None:
        if isinstance(precision, bool | str) or not 0 < precision <= 1:
            raise InputError(f"The precision is a share of the tests, such as 0.05; not {precision!r}.")
        if options.curves == "grid" or options.bootstrap:
            raise InputError("The grid has a fixed number of runs. Leave out the precision, or raise the replicates.")
    if options.bootstrap:
        require_resamples(options.bootstrap)
        if options.curves == "emulator":
            raise InputError("The bootstrap resamples each school's own runs, so it needs the grid, not the emulator.")


def risk_measure(options: CurveOptions) -> RiskMeasure:
    """Give the blend of mean and CVaR that the options ask for."""
    return RiskMeasure(options.cvar_level, options.cvar_weight)


class RiskCurves(NamedTuple):
    """A district's fitted curves, and how they were made."""

    table: pd.DataFrame  # The rows of `curves.csv`.
    grid: Grid | None
    moments: Moments  # With draws of what else the runs allow.
    about: dict[str, Any]


def simulate_curves(target: AllocationTarget, options: CurveOptions) -> RiskCurves:
    """Make the curves from adaptive runs; or from the full grid, if that is asked for or the emulator fails."""
    district, measure = target.district, target.measure
    about = {"method": "grid", "fit": options.fit, **asdict(measure)}
    if options.curves != "grid" and not options.bootstrap:
        curves = AdaptiveCurves(district.every_scenario(), len(district.scenarios), options)
        if curves.run_pilot(measure) or _grid_work(district, options) > _MOST_GRID_WORK:
            moments = curves.refine(target.likely_allocation, options.precision)
            table = curves_table(district, curves.estimates(moments), measure, options.fit)
            method = "emulator" if curves.is_emulated or options.curves == "emulator" else "adaptive"
            return RiskCurves(table, None, moments, about | {"method": method} | curves.about)
        note(EmulatorRejected(curves.about["error_on_held_out_runs"]["times_noise"]))
        about["rejected_emulator"] = curves.about
    grid = full_grid(district, options)
    unpooled = grid.unpooled_estimates()
    table = curves_table(district, grid.pooled_estimates(), measure, options.fit).assign(
        risk_unfitted=np.concatenate([measure.of_moments(school.mean, school.variance) for school in unpooled]),
        mean_unfitted=np.concatenate([school.mean for school in unpooled]),
    )
    return RiskCurves(table, grid, grid.moments(), about)


def full_grid(district: District, options: CurveOptions) -> Grid:
    """Run every scenario of a district at every level."""
    return simulate_grid(district.every_scenario(), options)


def with_intervals(
    allocation: pd.DataFrame,
    target: AllocationTarget,
    curves: RiskCurves,
    options: CurveOptions,
    make_problem: Callable[[pd.DataFrame], Problem],
) -> pd.DataFrame:
    """Add intervals on each school's share and tests. With the bootstrap, the whole problem is solved again."""
    if options.bootstrap and (grid := curves.grid):

        def solved_on(replicates: NDArray[np.int64]) -> pd.DataFrame:
            estimates = grid.resampled(replicates).pooled_estimates()
            return make_problem(curves_table(target.district, estimates, target.measure, options.fit)).solve().table

        table = allocation.merge(share_intervals(solved_on, options.replicates, options.bootstrap, options.seed))
    else:
        table = target.intervals(curves.moments, allocation)
    if options.precision and interval_width(table) > 1.1 * options.precision:
        note(PrecisionMissed(interval_width(table), options.precision, MAX_PLAN_REPLICATES))
    return with_test_intervals(table)


def expected_curves(curves: pd.DataFrame) -> pd.DataFrame:
    """Keep only the curves of the expected case."""
    return curves[curves["scenario"] == EXPECTED] if "scenario" in curves else curves


def _grid_work(district: District, options: CurveOptions) -> int:
    different, _ = distinct(district.typical)
    return Workload(different, 0, options.replicates).work * len(TESTING_LEVELS) * len(district.scenarios)
