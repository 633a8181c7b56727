"""How much of a result is simulation noise."""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from optimization.curves.fitting import Fit, checked_samples, curve_columns
from optimization.curves.risk import CvarMethod, Floats, RiskMeasure
from optimization.curves.table import arrange
from optimization.errors import AllocationError, RoundingWarning
from optimization.model.limits import Limits
from optimization.model.options import bounds_in_tests
from optimization.problem import Problem

_HALVINGS = 18


def bootstrap_shares(
    samples: pd.DataFrame,
    pose: Callable[[pd.DataFrame], Problem],
    *,
    resamples: int = 200,
    seed: int = 1,
    cvar_level: float = 0.9,
    cvar_weight: float = 0.5,
    fit: Fit = "convex",
    cvar_method: CvarMethod = "gamma",
) -> pd.DataFrame:
    """Find a 95% interval for each school's `share_weekly`, by resampling runs, refitting and solving again.

    Args:
        samples: As for `fit_curves`, with a `replicate` column. Runs with the same number are resampled together, as
            they may share random numbers.
        pose: Makes the problem from curves: `lambda curves: Problem(curves, "14d")`.
        resamples: How many times to solve.
        seed: Fixes the resampling.
        fit: The shape of the curves: `convex`, `monotone` or `cubic`.
        cvar_level: A bad term is one beyond this quantile of the attack rate.
        cvar_weight: Risk gives this weight to the mean of bad terms, and the rest to the mean of all.
        cvar_method: `gamma` or `empirical`, as for `fit_curves`.
    """
    require_resamples(resamples)
    samples, keys = checked_samples(samples)
    if "replicate" not in samples or samples.duplicated([*keys, "share_weekly", "replicate"]).any():
        raise AllocationError("The bootstrap needs a column called replicate, which numbers the runs at each share.")
    measure, grids = RiskMeasure(cvar_level, cvar_weight), []
    replicates = samples["replicate"].nunique()
    for values, runs in samples.groupby(keys, dropna=False):
        grid = runs.pivot(index="share_weekly", columns="replicate", values="share_infected")
        if grid.shape[1] < replicates or grid.isna().any(axis=None):
            raise AllocationError(
                f"The bootstrap needs the same replicates at every share, but {values[0]} lacks some."
            )
        grids.append((dict(zip(keys, values, strict=True)), grid.index.to_numpy(), grid.to_numpy()))

    def solved_on(picked: NDArray[np.int64]) -> pd.DataFrame:
        curves = [
            pd.DataFrame({**key, **curve_columns(shares, grid[:, picked], measure, fit, cvar_method)})
            for key, shares, grid in grids
        ]
        return pose(pd.concat(curves, ignore_index=True)).solve().table

    return share_intervals(solved_on, replicates, resamples, seed)


def share_intervals(
    solved_on: Callable[[NDArray[np.int64]], pd.DataFrame], replicates: int, resamples: int, seed: int
) -> pd.DataFrame:
    """Bootstrap the shares. `solved_on` gives the allocation that follows from the replicates of these numbers."""
    generator = np.random.default_rng(seed)
    with warnings.catch_warnings(action="ignore", category=RoundingWarning):
        tables = [solved_on(generator.integers(replicates, size=replicates)) for _ in range(resamples)]
    low, high = np.quantile([table["share_weekly"] for table in tables], [0.025, 0.975], axis=0)
    return pd.DataFrame({"school": tables[0]["school"], "share_weekly_low": low, "share_weekly_high": high})


def share_bounds(curves: pd.DataFrame, limits: Limits) -> Floats:
    """Give the least and the most of each school's students that may be tested in a week."""
    return np.array([np.divide(bounds_in_tests(school, limits), school.students) for school in arrange(curves)[0]])


def likely_shares(values: Floats, spends: Floats, bounds: Floats, budget: float, objective: str) -> Floats:
    """Find the continuous optimum under one budget, for many versions of the curves at once: by version and school.

    `values` are by version, school and evenly spaced knot: weighted risks for `minimax`, or weighted infections for
    `total`. `spends` are by school, for weekly testing. It keeps to no other limit, so it only shows how shares move.
    """
    knots = np.linspace(0, 1, values.shape[-1])
    if objective == "total":
        # Then it is the gain from one more test that is equalised, along each curve's convex hull.
        falls = (values[..., [at]] - values[..., at + 1 :] for at in range(len(knots) - 1))
        gains = [(fall / knots[1 : fall.shape[-1] + 1]).max(axis=-1) for fall in falls]
        values, knots = np.stack(gains, axis=-1) / np.maximum(spends, 1e-9)[:, None], (knots[1:] + knots[:-1]) / 2
    values = np.minimum.accumulate(values, axis=-1)

    def shares_at(level: Floats) -> Floats:
        above = (values > level[:, None, None]).sum(axis=-1)
        at = np.clip(above, 1, len(knots) - 1)
        upper, lower = (np.take_along_axis(values, (at - back)[..., None], -1)[..., 0] for back in (1, 0))
        part = (upper - level[:, None]) / np.maximum(upper - lower, 1e-15)
        shares = np.where(values[..., 0] > 0, knots[at - 1] + part * (knots[1] - knots[0]), 0)
        return np.clip(shares, *bounds.T)

    low, high = np.zeros(len(values)), 2 * values.max(axis=(1, 2))
    for _ in range(_HALVINGS):
        level = (low + high) / 2
        is_over = shares_at(level) @ spends > budget
        low, high = np.where(is_over, level, low), np.where(is_over, high, level)
    return shares_at(high)


def require_resamples(resamples: int) -> None:
    """Refuse too few resamples, or too many."""
    if not 20 <= resamples <= 10_000:
        raise AllocationError(f"The bootstrap needs from 20 to 10,000 resamples, not {resamples}.")


def averted_by_inversion(without: ArrayLike, with_testing: ArrayLike, *, draws: int = 300, seed: int = 1) -> Floats:
    """Draw infections averted, as the difference between the two distributions at the same random quantile.

    This is how Pasco et al. 2023 pair runs that share no random numbers. It gives the narrowest spread that any pairing
    can.

    Args:
        without: Infections in each run with no testing.
        with_testing: Infections in each run with testing.
        draws: The number of differences to give.
        seed: Fixes the quantiles.
    """
    both = [np.asarray(samples, dtype=float).ravel() for samples in (without, with_testing)]
    if not all(len(samples) and np.isfinite(samples).all() for samples in both):
        raise AllocationError("Inversion sampling needs two sets of samples, with no missing values.")
    chances = np.random.default_rng(seed).random(draws)
    before, after = (np.quantile(samples, chances, method="inverted_cdf") for samples in both)
    return np.asarray(before - after)
