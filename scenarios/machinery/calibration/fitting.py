"""Runs over the ranges, counted as the data are, and what the nearest of them say."""

from typing import NamedTuple

import numpy as np

from analysis.estimation import Features, nearest_runs, outbreak_features
from des.replicates import DAILY_COLUMNS, Workload, derived_seed
from optimization.curves import Floats
from scenarios.machinery.calibration.ranges import Design
from scenarios.machinery.files.onsets import Onsets
from scenarios.machinery.run_options import RunOptions, run_with_progress

# The data are out of reach if they lie beyond all the nearest runs by this share of those runs' range.
_MARGIN, _MARGIN_OF_SHAPE = 0.1, 0.25
_USUAL = 0.975


class Fit(NamedTuple):
    scores: Floats
    """By draw and range."""
    nearest: Floats
    """Cases by run and period."""
    misfit: str
    """How the data lie beyond the nearest runs, if they do."""
    is_loose: bool
    """Whether they are further from the usual curve than nearly all of those runs."""


class Simulated(NamedTuple):
    scores: Floats
    """By run and range."""
    cases: Floats
    """By run and period."""

    def fit(self, observed: Floats) -> Fit:
        """To the first periods, as many as are given."""
        cases = self.cases[:, : len(observed)]
        runs, draws = nearest_runs(self._features(observed), self.scores)
        # A correction must not reach values that were never run, and may not be valid.
        draws = np.clip(draws, self.scores.min(axis=0), self.scores.max(axis=0))
        return Fit(draws, cases[runs], *_misfit(cases[runs], observed))

    def forecast(self, observed: Floats) -> Floats:
        """The later periods of the runs whose start promises the same as these first ones."""
        later = self.cases[:, len(observed) :]
        soon = later[:, : (later.shape[1] + 1) // 2]
        targets = np.sqrt(np.column_stack([soon.sum(axis=1), later.sum(axis=1)]))
        return later[nearest_runs(self._features(observed), targets).runs]

    def _features(self, observed: Floats) -> Features:
        return outbreak_features(np.vstack([self.cases[:, : len(observed)], observed]))


def simulate_over(
    design: Design, onsets: Onsets, runs: int, reported_share: float, seed: int, task: str, options: RunOptions
) -> Simulated:
    counts = [len(own) for own in np.array_split(np.arange(runs), len(design.scenarios))]
    workloads = [
        Workload([scenario], derived_seed(seed, "calibrate", str(place)), count)
        for (place, scenario), count in zip(design.scenarios.items(), counts, strict=True)
    ]
    days, cases = onsets.starts[:, None] + np.arange(onsets.days_each), []
    for workload, (results,) in zip(workloads, run_with_progress(workloads, task, options, daily=True), strict=True):
        assert results.daily is not None
        places = days + workload.scenarios[0].calendar.run_in_days
        daily = results.daily[:, places.clip(0), DAILY_COLUMNS.index("new_symptoms")]
        cases.append((daily * (places >= 0)).sum(axis=2))
    reported = np.random.default_rng(seed).binomial(np.concatenate(cases), reported_share)
    return Simulated(np.repeat(design.scores, counts, axis=0), reported.astype(float))


def _misfit(nearest: Floats, observed: Floats) -> tuple[str, bool]:
    totals, total = nearest.sum(axis=1), observed.sum()
    if not totals.min() - _MARGIN * np.ptp(totals) <= total <= totals.max() + _MARGIN * np.ptp(totals):
        return (
            f"there are {total:,.0f}, and the nearest runs have from {totals.min():,.0f} to {totals.max():,.0f}",
            True,
        )
    *of_runs, own = np.linalg.norm(np.sqrt([*nearest, observed]) - np.sqrt(nearest).mean(axis=0), axis=1)
    if own > max(of_runs) + _MARGIN_OF_SHAPE * np.ptp(of_runs):
        return "their rise and fall is unlike that of any of the nearest runs", True
    return "", bool(own > np.quantile(of_runs, _USUAL))
