"""Least-squares curves through noisy estimates, which never rise as testing grows."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy.optimize import isotonic_regression, nnls

from optimization.curves.risk import Floats
from optimization.errors import AllocationError

Fit = Literal["convex", "monotone", "cubic"]
TESTING_LEVELS = tuple(level / 20 for level in range(21))
_END_OF_CUBIC = 0.75


def fitted(shares: Floats, values: Floats, fit: Fit) -> Floats:
    """The curve's values at `shares`, which are in rising order."""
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
    if fit not in _FITS:
        raise AllocationError(f"There is no fit called {fit!r}. Choose from: {', '.join(_FITS)}.")


def _convex(shares: Floats, values: Floats) -> Floats:
    """Every convex, falling, non-negative curve is a constant plus hinges that each fall to zero at a knot."""
    basis = np.column_stack([np.ones_like(shares), np.maximum(shares[1:] - shares[:, None], 0)])
    return np.asarray(basis @ nnls(basis, values, maxiter=100 * len(shares))[0])


def _monotone(shares: Floats, values: Floats) -> Floats:
    return np.asarray(isotonic_regression(values, increasing=False).x)


def _cubic_then_linear(shares: Floats, values: Floats) -> Floats:
    """The curve of Pasco et al. 2023: the two parts meet at 75%, and the whole is held from rising at the knots."""
    left = np.minimum(shares, _END_OF_CUBIC)
    vectors, sizes, _ = np.linalg.svd(np.column_stack([left**0, left, left**2, left**3, shares - left]), False)
    basis = vectors[:, sizes > 1e-10 * sizes[0]]
    limits = np.vstack([-np.diff(basis, axis=0), basis[-1]])
    # On an orthonormal basis the fit is a projection onto a cone, whose dual is non-negative least squares.
    free = basis.T @ values
    return np.asarray(basis @ (free + limits.T @ nnls(limits.T, -free, maxiter=100 * len(shares))[0]))


_FITS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "convex": _convex,
    "monotone": _monotone,
    "cubic": _cubic_then_linear,
}
