"""Runs over the ranges, counted as the data are, and what the nearest of them say."""

from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.estimation import Features, nearest_runs, outbreak_features
from analysis.findings import OutOfReach
from des.replicates import DAILY_COLUMNS, Workload, derived_seed
from optimization.curves import Floats
from scenarios.options import CalibrateOptions
from scenarios.workflows.calibrate.ranges import Design
from scenarios.workflows.running import run_with_progress

# The data are out of reach if they lie beyond all the nearest runs by this share of those runs' range.
_MARGIN, _MARGIN_OF_SHAPE = 0.1, 0.25
_USUAL = 0.975


class Onsets(NamedTuple):
    """One school's new cases, by day or by week."""

    starts: NDArray[np.int64]
    """The first day of each period that has a count, from the first Monday. A week may start before that."""
    days_each: int
    cases: NDArray[np.float64]
    first_monday: date | None


class Fit(NamedTuple):
    """Draws from the posterior, and the runs nearest to the cases."""

    scores: Floats  # By draw and range.
    nearest: Floats  # Cases by run and period.
    misfit: OutOfReach | None
    is_loose: bool  # Whether they are further from the usual curve than nearly all of those runs.


class Simulated(NamedTuple):
    """Runs over the ranges, with their cases counted as the data are."""

    scores: Floats  # By run and range.
    cases: Floats  # By run and period.

    def fit(self, observed: Floats) -> Fit:
        """Fit to the first periods, as many as are given."""
        cases = self.cases[:, : len(observed)]
        runs, draws = nearest_runs(self._features(observed), self.scores)
        # A correction must not reach values that were never run, and may not be valid.
        draws = np.clip(draws, self.scores.min(axis=0), self.scores.max(axis=0))
        return Fit(draws, cases[runs], *_misfit(cases[runs], observed))

    def forecast(self, observed: Floats) -> Floats:
        """Give the later periods of the runs whose start promises the same as these first ones."""
        later = self.cases[:, len(observed) :]
        soon = later[:, : (later.shape[1] + 1) // 2]
        targets = np.sqrt(np.column_stack([soon.sum(axis=1), later.sum(axis=1)]))
        return later[nearest_runs(self._features(observed), targets).runs]

    def _features(self, observed: Floats) -> Features:
        return outbreak_features(np.vstack([self.cases[:, : len(observed)], observed]))


def simulate_over(design: Design, onsets: Onsets, runs: int, task: str, options: CalibrateOptions) -> Simulated:
    """Share so many runs among a design's scenarios, and count the cases that each would report."""
    counts = [len(part) for part in np.array_split(np.arange(runs), len(design.scenarios))]
    workloads = [
        Workload([scenario], derived_seed(options.seed, "calibrate", str(place)), count)
        for (place, scenario), count in zip(design.scenarios.items(), counts, strict=True)
    ]
    days, cases = onsets.starts[:, None] + np.arange(onsets.days_each), []
    for workload, (results,) in zip(workloads, run_with_progress(workloads, task, options, daily=True), strict=True):
        assert results.daily is not None
        places = days + workload.scenarios[0].calendar.run_in_days
        daily = results.daily[:, places.clip(0), DAILY_COLUMNS.index("new_symptoms")]
        cases.append((daily * (places >= 0)).sum(axis=2))
    reported = np.random.default_rng(options.seed).binomial(np.concatenate(cases), options.reported_share)
    return Simulated(np.repeat(design.scores, counts, axis=0), reported.astype(float))


def _misfit(nearest: Floats, observed: Floats) -> tuple[OutOfReach | None, bool]:
    totals, total = nearest.sum(axis=1), observed.sum()
    if not totals.min() - _MARGIN * np.ptp(totals) <= total <= totals.max() + _MARGIN * np.ptp(totals):
        return OutOfReach((total, totals.min(), totals.max())), True
    *of_runs, of_cases = np.linalg.norm(np.sqrt([*nearest, observed]) - np.sqrt(nearest).mean(axis=0), axis=1)
    if of_cases > max(of_runs) + _MARGIN_OF_SHAPE * np.ptp(of_runs):
        return OutOfReach(None), True
    return None, bool(of_cases > np.quantile(of_runs, _USUAL))
