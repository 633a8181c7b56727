"""Ranking and selection: the lowest average under caps on others, from runs on common random numbers."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from analysis.metrics.measures import Floats

Points = NDArray[np.intp]
_CHANCE_OF_A_WRONG_DROP, _LEAST_GROWTH = 0.025, 1.25


class Selection(NamedTuple):
    """The winner, if any point's averages are within the caps, and the points that cannot be told from it."""

    winner: int | None
    ties: Points
    means: Floats  # By point and outcome, over all the runs of each.
    replicates: Points


def select(samples: Floats, caps: Floats, run: Callable[[Points, int], Floats], most_replicates: int) -> Selection:
    """Double the runs of the points that may still be best, until one is left or the runs in all have doubled.

    `samples` is by point, outcome and replicate. The first outcome is to be low, and the others have `caps`.
    `run` gives the same for some points, up to so many replicates.
    """
    count = len(samples)
    left, means, replicates = np.arange(count), samples.mean(axis=2), np.full(count, samples.shape[2])
    # Bonferroni's bound, as the best point may be dropped for any one of the others, or for any cap.
    confidence, spare = 1 - _CHANCE_OF_A_WRONG_DROP / max(count - 1 + len(caps), 1), count * samples.shape[2]
    while True:
        low, high = _bounds(samples[:, 1:], confidence)
        is_kept, is_within = _within(low, caps), _within(high, caps)
        if is_within.any():
            is_kept &= _no_worse_than(samples, _lowest(samples, is_within), confidence)
        left, samples, so_far = left[is_kept], samples[is_kept], samples.shape[2]
        wanted = min(2 * so_far, so_far + spare // max(len(left), 1), most_replicates)
        # Points whose runs are all alike stay so.
        is_settled = not len(left) or (is_within[is_kept].all() and (samples[:, 0] == samples[0, 0]).all())
        if is_settled or wanted < _LEAST_GROWTH * so_far:
            break
        samples, spare = run(left, wanted), spare - len(left) * (wanted - so_far)
        means[left], replicates[left] = samples.mean(axis=2), wanted
    if not (is_within := _within(means[left, 1:], caps)).any():
        return Selection(None, left, means, replicates)
    best = _lowest(samples, is_within)
    is_tied = _no_worse_than(samples, best, confidence) & (left != left[best])
    return Selection(int(left[best]), left[is_tied], means, replicates)


def _within(values: Floats, caps: Floats) -> NDArray[np.bool_]:
    return np.asarray((values <= caps).all(axis=1))


def _lowest(samples: Floats, allowed: NDArray[np.bool_]) -> int:
    return int(np.where(allowed, samples[:, 0].mean(axis=1), np.inf).argmin())


def _no_worse_than(samples: Floats, point: int, confidence: float) -> NDArray[np.bool_]:
    return _bounds(samples[:, 0] - samples[point, 0], confidence)[0] <= 0


def _bounds(samples: Floats, confidence: float) -> tuple[Floats, Floats]:
    count, means = samples.shape[-1], samples.mean(axis=-1)
    reach = stdtrit(count - 1, confidence) * samples.std(axis=-1, ddof=1) / np.sqrt(count)
    return means - reach, means + reach
