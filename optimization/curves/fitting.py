"""Risk curves from any simulator's samples: least-squares fits that never rise as testing grows."""

import warnings
from collections.abc import Callable, Sequence
from typing import Literal, get_args

import numpy as np
import pandas as pd
import scipy

from optimization.curves.risk import CvarMethod, Floats, RiskMeasure
from optimization.curves.table import LABELS, PER_SCHOOL, numbers, require_columns
from optimization.errors import AllocationError

Fit = Literal["convex", "monotone", "cubic"]
TESTING_LEVELS = tuple(level / 20 for level in range(21))
_END_OF_CUBIC = 0.75


def fitted(shares: Floats, values: Floats, fit: Fit) -> Floats:
    """Fit a curve that never rises, and give its values at `shares`, which are in rising order."""
    require_fit(fit)
    size = values.max()
    if size <= 0 or len(shares) == 1:
        return np.maximum(values, 0)
    curve = _FITS[fit](shares, values / size)
    # Rounding error must not leave a rise, nor a slope on a stretch that is really flat.
    curve = np.minimum.accumulate(np.maximum(curve, 0))
    for knot in np.flatnonzero(-np.diff(curve) < 1e-12):
        curve[knot + 1] = curve[knot]
    return np.minimum(curve * size, 1)


def require_fit(fit: str) -> None:
    """Refuse an unknown kind of fit."""
    if fit not in _FITS:
        raise AllocationError(f"There is no fit called {fit!r}. Choose from: {', '.join(_FITS)}.")


def _convex(shares: Floats, values: Floats) -> Floats:
    """Every convex, falling, non-negative curve is a constant plus hinges that each fall to zero at a knot."""
    basis = np.column_stack([np.ones_like(shares), np.maximum(shares[1:] - shares[:, None], 0)])
    return np.asarray(basis @ scipy.optimize.nnls(basis, values, maxiter=100 * len(shares))[0])


def _monotone(shares: Floats, values: Floats) -> Floats:
    return np.asarray(scipy.optimize.isotonic_regression(values, increasing=False).x)


def _cubic_then_linear(shares: Floats, values: Floats) -> Floats:
    """The curve of Pasco et al. 2023: the two parts meet at 75%, and the whole is held from rising at the knots."""
    left = np.minimum(shares, _END_OF_CUBIC)
    vectors, sizes, _ = np.linalg.svd(np.column_stack([left**0, left, left**2, left**3, shares - left]), False)
    basis = vectors[:, sizes > 1e-10 * sizes[0]]
    limits = np.vstack([-np.diff(basis, axis=0), basis[-1]])
    # On an orthonormal basis the fit is a projection onto a cone, whose dual is non-negative least squares.
    free = basis.T @ values
    return np.asarray(basis @ (free + limits.T @ scipy.optimize.nnls(limits.T, -free, maxiter=100 * len(shares))[0]))


_FITS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "convex": _convex,
    "monotone": _monotone,
    "cubic": _cubic_then_linear,
}


def fit_curves(
    samples: pd.DataFrame,
    *,
    cvar_level: float = 0.9,
    cvar_weight: float = 0.5,
    fit: Fit = "convex",
    cvar_method: CvarMethod = "gamma",
) -> pd.DataFrame:
    """Fit curves for `allocate`, from any simulator's runs.

    Args:
        samples: A row for each run: `school`, `students`, `share_weekly` and `share_infected`. `programme`, `scenario`,
            `floor`, `ceiling`, `weight` and `group` are carried along where present.
        fit: The shape of the curves: `convex`, `monotone` or `cubic`.
        cvar_level: A bad term is one beyond this quantile of the attack rate.
        cvar_weight: Risk gives this weight to the mean of bad terms, and the rest to the mean of all.
        cvar_method: `gamma` takes the bad terms from a gamma distribution with the runs' mean and variance, and warns
            if that is far from them. `empirical` takes the worst runs themselves, which needs more of them.
    """
    measure, rows, misfits = RiskMeasure(cvar_level, cvar_weight), [], {}
    samples, keys = checked_samples(samples)
    for values, runs in samples.groupby(keys, dropna=False):
        levels = {share: level.to_numpy() for share, level in runs.groupby("share_weekly")["share_infected"]}
        columns = curve_columns(np.array(list(levels)), list(levels.values()), measure, fit, cvar_method)
        if cvar_method == "gamma" and (misfit := measure.misfit(levels.values())):
            misfits[values[0]] = misfit
        rows.append(pd.DataFrame({**dict(zip(keys, values, strict=True)), **columns}))
    if misfits:
        (school, (gamma, empirical)), *others = misfits.items()
        warnings.warn(
            f"A gamma distribution is far from the runs of {school}{f' and {len(others):,} more' * bool(others)}: it "
            f'gives a risk of {gamma:.3g} where their own tail gives {empirical:.3g}. Try cvar_method="empirical".',
            stacklevel=2,
        )
    return pd.concat(rows, ignore_index=True)


def checked_samples(samples: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Check the samples, and give them with the columns that say which curve each belongs to."""
    require_columns(samples, ["school", "students", "share_weekly", "share_infected"])
    if samples.empty:
        raise AllocationError("There are no samples.")
    samples = samples.assign(**{name: numbers(samples, name, most=1) for name in ("share_weekly", "share_infected")})
    return samples, [name for name in ("school", *LABELS, *PER_SCHOOL) if name in samples]


def curve_columns(
    shares: Floats, samples: Sequence[Floats] | Floats, measure: RiskMeasure, fit: Fit, cvar_method: CvarMethod
) -> dict[str, Floats]:
    """Fit one school's curves, from its samples at each share, beside the estimates that they were fitted to."""
    mean = np.array([level.mean() for level in samples])
    if cvar_method not in get_args(CvarMethod):
        raise AllocationError(f"There is no CVaR method called {cvar_method!r}. Choose gamma or empirical.")
    if cvar_method == "empirical":
        return curves_through(shares, np.array([measure.empirical(level)[0] for level in samples]), mean, fit)
    variance = np.array([level.var(ddof=min(1, len(level) - 1)) for level in samples])
    return curves_through(shares, measure.of_moments(mean, variance), mean, fit)


def curves_through(shares: Floats, risk: Floats, mean: Floats, fit: Fit) -> dict[str, Floats]:
    """Fit a school's risk and mean, and keep the estimates beside them."""
    return {
        "share_weekly": shares,
        "risk": fitted(shares, risk, fit),
        "mean": fitted(shares, mean, fit),
        "risk_unfitted": risk,
        "mean_unfitted": mean,
    }
