"""The best point of a sweep under caps, and its outcomes on fresh seeds."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis import Estimate
from analysis.metrics import Floats, Points, mean_with_interval, select
from des.replicates import derived_seed
from des.settings import MAX_REPLICATES
from scenarios.messages import InputError
from scenarios.workflows.compare import outcome_by_replicate, runs_of
from scenarios.workflows.sweep.experiment import Experiment, run_points, whole_values

# With fewer, a few large outbreaks make Student's interval too narrow.
_FEWEST_FRESH_RUNS, _MOST_GROWTH = 200, 16


class Winner(NamedTuple):
    """The chosen point with its fresh runs, and the points that cannot be told from it."""

    point: int
    seed: int
    runs: pd.DataFrame
    estimates: dict[str, Estimate]  # Of the outcome, and then of those with a cap.
    ties: pd.DataFrame
    further_runs: int


def best_point(experiment: Experiment, outcome: str, caps: Mapping[str, float]) -> Winner:
    """Add runs to the contenders, choose one, and run it again on a seed that played no part in the choice."""
    for name, cap in caps.items():
        if isinstance(cap, bool) or not isinstance(cap, Real) or not math.isfinite(cap):
            raise InputError(f"The cap on {name} must be a number, not {cap!r:.40}.")
    names, options, results = [outcome, *caps], experiment.options, list(experiment.results)

    def samples_in(runs: list[pd.DataFrame]) -> Floats:
        return np.stack([whole_values(outcome_by_replicate(runs, name), name).T for name in names], axis=1)

    def run(points: Points, replicates: int, seed: int = options.seed) -> list[pd.DataFrame]:
        scenarios, is_fresh = [experiment.scenarios[point] for point in points], seed != options.seed
        task = "Running the winner on fresh seeds" if is_fresh else f"Adding runs to {len(points):,} of the points"
        found = run_points(scenarios, seed, replicates, task, options, [results[at] for at in points if not is_fresh])
        for point, finished in zip(points, found, strict=True):
            results[point] = finished
        # A count that none of these runs added to is still 0.
        logs = [it.policy_log.columns for it in experiment.results if it.policy_log]
        unset = {name: value for log in logs for name, value in log.items()}
        return [
            runs.assign(**{key: unset[key] for key in unset if key not in runs})
            for runs in runs_of(scenarios, found, seed)[0]
        ]

    most = min(_MOST_GROWTH * options.replicates, MAX_REPLICATES)
    limits = np.array(list(caps.values()), dtype=float)
    chosen = select(samples_in(experiment.runs), limits, lambda points, count: samples_in(run(points, count)), most)
    if chosen.winner is None:
        lowest = (f"{name} is {mean:.3g}" for name, mean in zip(caps, chosen.means[:, 1:].min(axis=0), strict=True))
        raise InputError(
            f"No point keeps within the cap{'s' * (len(caps) > 1)}. At its lowest, {' and '.join(lowest)}."
        )
    seed, count = derived_seed(options.seed, "best"), max(int(chosen.replicates[chosen.winner]), _FEWEST_FRESH_RUNS)
    (fresh,) = run(np.array([chosen.winner]), count, seed)
    estimates = {
        name: mean_with_interval(values, least=0 if values.min() >= 0 else -math.inf)
        for name, values in zip(names, samples_in([fresh])[0], strict=True)
    }
    figures = dict(zip(names, chosen.means.T, strict=True)) | {"replicates": chosen.replicates}
    figures["above_the_winner"] = chosen.means[:, 0] - chosen.means[chosen.winner, 0]
    ties = experiment.points.join(pd.DataFrame(figures).rename(columns=experiment.column_for)).iloc[chosen.ties]
    further = int((chosen.replicates - options.replicates).sum())
    return Winner(chosen.winner, seed, fresh, estimates, ties.sort_values("above_the_winner").reset_index(), further)
