"""How far curves are from runs that they were not fitted to, against what noise alone would give."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from optimization.curves import Floats, RiskMeasure

MOST_TIMES_NOISE = 2
# However many runs there are, an error of twice this is too small to matter.
_LEAST_NOISE = 0.025
_RESAMPLES = 100


class Trial(NamedTuple):
    """One school at a few levels of testing."""

    risk: Floats
    mean: Floats  # These two as predicted.
    infected: Floats  # Shares of the students in the new runs, by level and replicate.
    standard_error: Floats | None = None
    """The relative noise of the prediction itself, where it has few runs behind it and that is allowed for."""


def curve_error(trials: Sequence[Trial], measure: RiskMeasure) -> dict[str, float]:
    """Give root mean squares of error and noise, relative to the average of prediction and runs.

    `times_noise` sets the two against each other both overall and point by point, so that neither a few noisy small
    schools nor many steady large ones can hide a poor fit.
    """
    generator = np.random.default_rng(0)
    points: dict[str, list[Floats]] = {"risk": [], "mean": []}
    for trial in trials:
        runs = trial.infected.shape[1]
        resamples = trial.infected[:, generator.integers(runs, size=(_RESAMPLES, runs))]
        seen = trial.infected.any(axis=1)
        for name, of in (("risk", measure.of_samples), ("mean", lambda shares: shares.mean(axis=-1))):
            expected, found = getattr(trial, name)[seen], of(trial.infected)[seen]
            noise = of(resamples)[seen].std(axis=1) / found
            noise = noise if trial.standard_error is None else np.hypot(noise, trial.standard_error[seen])
            points[name].append(
                np.array([2 * (expected - found) / (expected + found), np.maximum(noise, _LEAST_NOISE)])
            )
    summary: dict[str, float] = {"schools": len(trials), "times_noise": 0.0}
    for name, parts in points.items():
        errors, noise = np.hstack(parts)
        summary |= {name: _root_mean_square(errors), f"noise_in_{name}": _root_mean_square(noise)}
        overall = summary[name] / max(summary[f"noise_in_{name}"], _LEAST_NOISE)
        summary["times_noise"] = max(summary["times_noise"], overall, _root_mean_square(errors / noise))
    return summary


def is_beyond_noise(error: dict[str, float]) -> bool:
    """Tell whether an error is over twice the noise; or, with under six schools, its 99.9th percentile by chance."""
    by_chance = math.sqrt(chdtri(error["schools"], 0.001) / error["schools"])
    return error["times_noise"] > max(MOST_TIMES_NOISE, by_chance)


def _root_mean_square(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2))) if len(values) else 0.0
