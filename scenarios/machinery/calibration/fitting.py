"""Runs over the ranges, counted as the data are, and what the nearest of them say."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.estimation import nearest_runs, outbreak_features
from des.replicates import DAILY_COLUMNS, Workload, derived_seed
from optimization.curves import Floats
from scenarios.machinery.calibration.ranges import Design
from scenarios.machinery.files.onsets import Onsets
from scenarios.machinery.run_options import RunOptions, run_with_progress

# The data are out of reach if they lie beyond all the nearest runs by this share of those runs' range.
_MARGIN = 0.1


class Fit(NamedTuple):
    posterior: pd.DataFrame
    nearest: Floats
    """Cases by run and period."""
    misfit: str
    """How the data lie beyond the nearest runs, if they do."""


class Simulated(NamedTuple):
    design: Design
    scores: Floats
    """By run and range."""
    cases: Floats
    """By run and period."""
    weekdays: np.ndarray

    def fit(self, observed: Floats) -> Fit:
        """To the first periods, as many as are given."""
        cases = self.cases[:, : len(observed)]
        runs, draws = nearest_runs(*self._features(observed), self.scores)
        misfit = _misfit(cases[runs], observed)
        # A correction would reach beyond anything that was run.
        return Fit(pd.DataFrame(self.design.values(self.scores[runs] if misfit else draws)), cases[runs], misfit)

    def forecast(self, observed: Floats) -> Floats:
        """The later periods of the runs whose start promises the same as these first ones."""
        later = self.cases[:, len(observed) :]
        soon = later[:, : (later.shape[1] + 1) // 2]
        targets = np.sqrt(np.column_stack([soon.sum(axis=1), later.sum(axis=1)]))
        return later[nearest_runs(*self._features(observed), targets).runs]

    def _features(self, observed: Floats) -> tuple[Floats, Floats]:
        known = len(observed)
        features = outbreak_features(np.vstack([self.cases[:, :known], observed]), self.weekdays[:known])
        return features[:-1], features[-1]


def simulate_over(
    design: Design, onsets: Onsets, runs: int, reported_share: float, seed: int, options: RunOptions
) -> Simulated:
    counts = [len(own) for own in np.array_split(np.arange(runs), len(design.scenarios))]
    workloads = [
        Workload([scenario], derived_seed(seed, "calibrate", str(index)), count)
        for index, (scenario, count) in enumerate(zip(design.scenarios, counts, strict=True))
    ]
    days, cases = onsets.starts[:, None] + np.arange(onsets.days_each), []
    for workload, (results,) in zip(
        workloads, run_with_progress(workloads, "Fitting", options, daily=True), strict=True
    ):
        assert results.daily is not None
        daily = results.daily[:, workload.scenarios[0].calendar.run_in_days :, DAILY_COLUMNS.index("new_symptoms")]
        cases.append(daily[:, days].sum(axis=2))
    reported = np.random.default_rng(seed).binomial(np.concatenate(cases), reported_share)
    return Simulated(design, np.repeat(design.scores, counts, axis=0), reported.astype(float), onsets.starts % 7)


def _misfit(nearest: Floats, observed: Floats) -> str:
    every = np.vstack([nearest, observed])
    for name, values in (("total", every.sum(axis=1)), ("highest count", every.max(axis=1))):
        low, high, own = values[:-1].min(), values[:-1].max(), values[-1]
        if not low - _MARGIN * (high - low) <= own <= high + _MARGIN * (high - low):
            return f"their {name} is {own:,.0f}, and that of the nearest runs is from {low:,.0f} to {high:,.0f}"
    from_the_usual = np.linalg.norm(np.sqrt(every) - np.sqrt(nearest).mean(axis=0), axis=1)
    if from_the_usual[-1] > from_the_usual[:-1].max() + _MARGIN * np.ptp(from_the_usual[:-1]):
        return "their rise and fall is unlike that of any of the nearest runs"
    return ""
