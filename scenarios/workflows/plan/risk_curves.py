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
from optimization.curves import (
    COST,
    NO_PROGRAMME,
    TESTING_LEVELS,
    CurveReader,
    Moments,
    Package,
    RiskMeasure,
    packages_in,
    require_fit,
)
from optimization.uncertainty import require_resamples, share_intervals
from scenarios.messages import InputError, note
from scenarios.options import CurveOptions
from scenarios.workflows.plan.adaptive_curves import MAX_PLAN_REPLICATES, AdaptiveCurves
from scenarios.workflows.plan.design import distinct
from scenarios.workflows.plan.district import District
from scenarios.workflows.plan.estimates import Estimates, curves_table, within_reach
from scenarios.workflows.plan.grid_curves import Grid, simulate_grid
from scenarios.workflows.plan.intervals import AllocationTarget, interval_width, with_test_intervals
from scenarios.workflows.plan.paired_curves import simulate_paired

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
    baseline: (
        pd.DataFrame | None
    )  # The rows with nothing bought, where they are not those of each programme at share 0.
    grid: Grid | None
    moments: Moments  # Of the variants on offer, with draws of what else the runs allow.
    about: dict[str, Any]


def simulate_curves(target: AllocationTarget, options: CurveOptions) -> RiskCurves:
    """Make the curves from paired or adaptive runs; or from the grid, if that is asked for or the emulator fails."""
    district, measure = target.district, target.measure
    about = {"method": "grid", "fit": options.fit, **asdict(measure)}
    if options.curves != "grid" and not options.bootstrap:
        if target.compares_packages:
            estimates, moments, how = simulate_paired(district, options)
            return _fitted(target, estimates, options, None, moments, about | how)
        offered = target.offered
        curves = AdaptiveCurves(offered.every_scenario(), len(offered.scenarios), options)
        if curves.run_pilot(measure) or _grid_work(district, options) > _MOST_GRID_WORK:
            moments = curves.refine(target.likely_allocation, options.precision)
            weeks = [district.testing_weeks[key.package] for key in offered.scenarios for _ in district.typical]
            estimates = curves.estimates(moments, weeks)
            if district.programmes_bring_more:
                estimates += simulate_paired(district.only(screening=False), options).estimates
            method = "emulator" if curves.is_emulated or options.curves == "emulator" else "adaptive"
            return _fitted(target, estimates, options, None, moments, about | {"method": method} | curves.about)
        note(EmulatorRejected(curves.about["error_on_held_out_runs"]["times_noise"]))
        about["rejected_emulator"] = curves.about
    grid = simulate_grid(district, options)
    return _fitted(target, grid.pooled_estimates(), options, grid, grid.moments(), about)


def _fitted(
    target: AllocationTarget,
    estimates: list[Estimates],
    options: CurveOptions,
    grid: Grid | None,
    moments: Moments,
    about: dict[str, Any],
) -> RiskCurves:
    district, measure = target.district, target.measure
    table = curves_table(district, estimates, measure, options.fit, paired=target.compares_packages)
    if grid:
        unpooled = grid.unpooled_estimates()
        table = table.assign(
            risk_unfitted=np.concatenate([measure.of_moments(school.mean, school.variance) for school in unpooled]),
            mean_unfitted=np.concatenate([school.mean for school in unpooled]),
        )
    table = within_reach(district, table)
    packages = packages_in(table)
    baseline = table[[it == Package(NO_PROGRAMME) for it in packages]] if district.programmes_bring_more else None
    on_offer, count = set(target.offered.packages), len(target.offered.every_scenario())
    # Variants that are not on offer come last.
    moments = Moments(*(values[:, :count] for values in moments))
    return RiskCurves(table[[package in on_offer for package in packages]], baseline, grid, moments, about)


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
            return make_problem(_fitted(target, estimates, options, None, curves.moments, {}).table).solve().table

        table = allocation.merge(share_intervals(solved_on, options.replicates, options.bootstrap, options.seed))
    elif target.district.interventions or target.outcome != "infections":
        # Noise would then move whole packages, which an interval on tests cannot show.
        return allocation
    else:
        start = CurveReader(curves.table).at(allocation["school"], packages_in(allocation), [0] * len(allocation), COST)
        table = target.intervals(curves.moments, allocation, start)
    if options.precision and interval_width(table) > 1.1 * options.precision:
        note(PrecisionMissed(interval_width(table), options.precision, MAX_PLAN_REPLICATES))
    return with_test_intervals(table)


def _grid_work(district: District, options: CurveOptions) -> int:
    different, _ = distinct(district.typical)
    return Workload(different, 0, options.replicates).work * len(TESTING_LEVELS) * len(district.scenarios)
