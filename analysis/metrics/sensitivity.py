"""Sobol indices of a simulated average, with the noise of the runs kept apart.

SciPy works the indices out on a regression through the points, so they need no further runs. Every variance is
estimated from pairs of different replicates (a U-statistic), to which noise adds nothing.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from analysis.metrics.measures import Floats
from analysis.metrics.regression import KernelRidge

_SAMPLES, _MOST_GROUPS, _MOST_CENTRES = 2**13, 20, 256
_DEVIATION_OF_A_UNIFORM = 12**-0.5


class Sensitivity(NamedTuple):
    """Each input's indices, as rows of an estimate and its 95% interval; and how far to trust them."""

    first_order: Floats
    total: Floats
    noise_share: float  # Of the variance of single runs.
    missed_share: float  # Of the variance between the points' averages, which the regression does not predict.


def sobol_indices(
    outcomes: Floats, levels: Sequence[int], places: Floats, place_at: Callable[[Floats], Floats]
) -> Sensitivity:
    """Give the indices of a grid's inputs, which have so many `levels`, and then those of some ranges.

    `outcomes` is by cell of the grid, point and replicate. `places` says how far along each range each point is, and
    `place_at` says that for uniform numbers.
    """
    from scipy.stats import qmc

    parts = np.array_split(outcomes, min(outcomes.shape[2], _MOST_GROUPS), axis=2)
    groups = np.stack([part.mean(axis=2) for part in parts], axis=2)
    combined, count = _with_sums(groups), len(levels) + places.shape[1]
    one, other = np.hsplit(qmc.Sobol(2 * count, seed=0).random(_SAMPLES), 2)
    samples = np.vstack([one, other, *(np.where(np.arange(count) == at, other, one) for at in range(count))])
    steps = (samples[:, : len(levels)] * levels).astype(int)
    cells = np.ravel_multi_index(tuple(steps.T), levels) if levels else np.zeros(len(samples), int)
    values, misses = combined[cells, 0], np.zeros_like(combined)
    if places.shape[1]:
        inputs, wanted = (it / _DEVIATION_OF_A_UNIFORM for it in (places, place_at(samples[:, len(levels) :])))
        means = groups.mean(axis=2).T
        regression = KernelRidge.fitted_to(inputs, means, _MOST_CENTRES)
        penalty = regression.penalties(means, shared=True)
        for cell, targets in enumerate(combined):
            values[cells == cell] = regression.predict(targets, penalty, wanted[cells == cell])
            misses[cell] = (targets - regression.predict(targets, penalty, inputs)) / (
                1 - regression.leverages(penalty)
            )
    between, missed = (
        max(_without_noise(it)[0], 0) for it in (combined.var(axis=(0, 1)), (misses**2).mean(axis=(0, 1)))
    )
    noise, missed_share = outcomes.var(axis=2, ddof=1).mean(), min(missed / between, 1) if between else 0
    first_order, total = (_with_interval(it, missed_share) for it in _ratios(values, count))
    return Sensitivity(first_order, total, float(noise / ((noise + between) or 1)), float(missed_share))


def _with_sums(groups: Floats) -> Floats:
    """Along the last axis: each group, then their sum without each in turn, then the whole sum."""
    total = groups.sum(axis=-1, keepdims=True)
    return np.concatenate([groups, total - groups, total], axis=-1)


def _without_noise(squares: Floats) -> Floats:
    """From a quadratic form of `_with_sums`, estimate that of the true average: on all groups, then without each."""
    count = squares.shape[-1] // 2
    each, others, whole = np.split(squares, [count, 2 * count], axis=-1)
    alone = each.sum(axis=-1, keepdims=True)
    left_out = (others - alone + each) / ((count - 1) * (count - 2) or np.nan)
    return np.concatenate([(whole - alone) / (count * (count - 1)), left_out], axis=-1)


def _ratios(values: Floats, count: int) -> list[Floats]:
    """Give the first-order and the total indices, by input: on all groups, and then without each."""
    from scipy import stats

    one, other, *mixed = values.T.reshape(values.shape[1], count + 2, _SAMPLES).swapaxes(0, 1)
    variances = np.var([one, other], axis=(0, 2))
    with np.errstate(divide="ignore", invalid="ignore"):
        found = stats.sobol_indices(func={"f_A": one.copy(), "f_B": other.copy(), "f_AB": np.array(mixed)}, n=_SAMPLES)
    whole = _without_noise(variances)
    # Where no input has any effect, none has a share.
    whole[whole <= 1e-20 * np.square(values).mean()] = np.inf
    parts = (np.nan_to_num(index.reshape(-1, count).T) * variances for index in (found.first_order, found.total_order))
    return [_without_noise(part) / whole for part in parts]


def _with_interval(indices: Floats, missed_share: float) -> Floats:
    """By the jackknife over replicates. What the regression gets wrong may add to any index, or take from it."""
    estimates, left_out = indices[:, 0], indices[:, 1:]
    freedom = left_out.shape[1] - 1
    reach = stdtrit(freedom, 0.975) * np.sqrt(freedom * left_out.var(axis=1))
    return np.column_stack([estimates, estimates - reach - missed_share, estimates + reach + missed_share]).clip(0, 1)
