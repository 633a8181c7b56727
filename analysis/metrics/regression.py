"""Kernel ridge regression, which turns noisy runs at scattered settings into a smooth mean."""

from collections.abc import Iterator

import numpy as np
import scipy

from analysis.metrics.measures import Floats
from optimization.curves import spread_out

_PENALTIES = np.geomspace(1e-8, 1e4, 37)
# In standard deviations of an input. At the longest, the input has no effect.
_LENGTH_SCALES = (0.35, 0.55, 0.85, 1.3, 2, 3, 5, 8, 14, 30, 100, np.inf)
_FIRST_LENGTH_SCALES, _MOST_ROWS_SEARCHED, _ROWS_AT_ONCE = (4, 1), 2000, 4096


class KernelRidge:
    """A regression on a Gaussian kernel with a length scale for each input, cut down to some `centres` (Nystrom).

    Targets have a row for each row of the inputs, and any number of columns. A fit is linear in them.
    """

    def __init__(self, inputs: Floats, centres: Floats, length_scales: Floats, weights: Floats) -> None:
        self._centres, self._length_scales, self._weights = centres, length_scales, weights
        values, vectors = np.linalg.eigh(self._kernel(centres))
        to_features = (vectors / np.sqrt(np.abs(values) + 1e-300))[:, values > 1e-11 * values[-1]]
        kernel, self._roots = self._kernel(inputs), np.sqrt(weights / weights.mean())[:, None]
        self._offset = np.average(kernel, axis=0, weights=weights)
        features = self._roots * (kernel - self._offset) @ to_features
        self._left, singular, right = np.linalg.svd(features, full_matrices=False)
        self._singular, self._to_components = singular[:, None], to_features @ right.T

    @classmethod
    def fitted_to(
        cls, inputs: Floats, targets: Floats, most_centres: int, weights: Floats | None = None
    ) -> "KernelRidge":
        """Choose the length scales by marginal likelihood. Each input should have a standard deviation of about 1."""
        distinct = np.unique(inputs, axis=0)
        centres = distinct if len(distinct) <= most_centres else distinct[spread_out(distinct, most_centres)]
        weights, scales = np.ones(len(inputs)) if weights is None else weights, np.array(_LENGTH_SCALES)
        rows, deviances = slice(None, None, -(-len(inputs) // _MOST_ROWS_SEARCHED)), dict[tuple[int, ...], float]()

        def deviance(steps: tuple[int, ...]) -> float:
            if steps not in deviances:
                regression = cls(inputs[rows], centres, scales[list(steps)], weights[rows])
                # Last digits differ between processors, so must decide nothing.
                deviances[steps] = round(regression._deviances(targets[rows]).min(axis=0).sum(), 4)
            return deviances[steps]

        def search_from(step: int) -> tuple[int, ...]:
            steps = (step,) * inputs.shape[1]
            for _ in scales:
                for column in range(len(steps)):
                    steps = min(_neighbours(steps, column), key=deviance)
            return steps

        # From long scales alone, an input whose effect rises and falls would be taken to have none.
        best = min(map(search_from, _FIRST_LENGTH_SCALES), key=deviance)
        return cls(inputs, centres, scales[list(best)], weights)

    def penalties(self, targets: Floats, *, shared: bool) -> Floats:
        """Choose each column's penalty by marginal likelihood. If it is `shared`, fits add up as their targets do."""
        deviances = self._deviances(targets)
        return _PENALTIES[(deviances.sum(axis=1, keepdims=True) if shared else deviances).round(4).argmin(axis=0)]

    def predict(self, targets: Floats, penalties: Floats, at: Floats) -> Floats:
        """Give each column's fitted values at the inputs `at`."""
        means, centred = self._centred(targets)
        slopes = self._to_components @ (self._singular / (self._singular**2 + penalties) * (self._left.T @ centred))
        parts = np.split(at, range(_ROWS_AT_ONCE, len(at), _ROWS_AT_ONCE))
        return means + np.vstack([(self._kernel(part) - self._offset) @ slopes for part in parts])

    def leverages(self, penalties: Floats) -> Floats:
        """Give the weight of each row in its own fitted value."""
        shrinkage = self._singular**2 / (self._singular**2 + penalties)
        return np.minimum(self._left**2 @ shrinkage + self._roots**2 / len(self._roots), 1 - 1e-9)

    def _kernel(self, inputs: Floats) -> Floats:
        scaled = inputs / self._length_scales, self._centres / self._length_scales
        return np.exp(-scipy.spatial.distance.cdist(*scaled, "sqeuclidean") / 2)

    def _centred(self, targets: Floats) -> tuple[Floats, Floats]:
        means = np.average(targets, axis=0, weights=self._weights)
        return means, self._roots * (targets - means)

    def _deviances(self, targets: Floats) -> Floats:
        """By penalty and column, with the variance of the noise at its best value."""
        centred, squares = self._centred(targets)[1], self._singular.T**2
        total = (centred**2).sum(axis=0)
        explained = squares / (squares + _PENALTIES[:, None]) @ (self._left.T @ centred) ** 2
        unexplained = np.maximum(1 - explained / np.maximum(total, 1e-300), 1e-12)
        complexity = np.log1p(squares / _PENALTIES[:, None]).sum(axis=1, keepdims=True)
        return ((len(centred) - 1) * np.log(unexplained) + complexity) * (np.ptp(targets, axis=0) > 0)


def _neighbours(steps: tuple[int, ...], column: int) -> Iterator[tuple[int, ...]]:
    """These length scales, and those a step away in one column."""
    for change in (0, 1, -1):
        moved = (step + change * (at == column) for at, step in enumerate(steps))
        yield tuple(min(max(step, 0), len(_LENGTH_SCALES) - 1) for step in moved)
