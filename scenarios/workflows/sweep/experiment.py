"""Running a sweep's points on common random numbers, and the tables and answers that come from those runs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from analysis.findings import Caveat, Notice, R0Recalibrated, RateKept
from analysis.metrics import (
    Floats,
    headlines,
    input_ranges,
    inputs_of,
    outcomes_in,
    paired_intervals,
    sobol_indices,
)
from des import Scenario
from des.description import notes_on
from des.formatting import as_typed, suggestion
from des.replicates import Results, Workload, world_key
from scenarios.messages import InputError, note
from scenarios.options import ReplicateOptions
from scenarios.workflows.compare import outcome_by_replicate, runs_of, with_r0_in_each, with_the_first_rate
from scenarios.workflows.draws import notices_on_draws
from scenarios.workflows.running import run_with_progress
from scenarios.workflows.sweep.design import Design, shown_as

# A worker sets every scenario of a workload up again for each batch, which is wasted if the batch is one replicate.
_POINTS_IN_A_WORKLOAD, _MOST_POINTS_SHARING_A_WORLD = 4, 32
_MOST_NOTES, _MUCH_MISSED, _WIDE_INTERVAL = 5, 0.1, 0.4


@dataclass(frozen=True)
class Experiment:
    """A design, with each point's scenario and runs."""

    design: Design
    scenarios: list[Scenario]
    options: ReplicateOptions
    results: list[Results]
    runs: list[pd.DataFrame]
    recorded: list[str]  # The columns that policies in Python added.

    @cached_property
    def points(self) -> pd.DataFrame:
        return pd.DataFrame(self.design.points(named=True)).rename_axis("point")

    @cached_property
    def labels(self) -> dict[str, str]:
        """Those of the outcomes to lead with. The first is the main one."""
        return headlines(self.runs, self.scenarios)

    @cached_property
    def inputs(self) -> pd.DataFrame:
        return inputs_of(self.runs)

    def all_runs(self) -> pd.DataFrame:
        runs = pd.concat(self.runs, keys=self.points.index).droplevel(1)
        # A kind of test that a point does not use was run no times.
        unused = {name: 0 for results in self.results for name in results.columns if name not in self.recorded}
        return self._after_the_keys(runs.fillna(unused))

    def table(self, all_runs: pd.DataFrame) -> pd.DataFrame:
        """Give each point's means, with intervals for the headlines and the policies' own outcomes."""
        names = dict.fromkeys(name for runs in self.runs for name in outcomes_in(runs))
        means = all_runs.groupby("point")[[self.column_for(name) for name in names]].mean().set_axis(names, axis=1)
        columns = {"replicates": self.options.replicates, **dict(means.items())}
        for name in (*self.labels, *self.recorded):
            values = self.values(name)
            columns |= dict(
                paired_intervals(values, values, pd.DataFrame())[["low", "high"]].add_prefix(f"{name}_").items()
            )
            if name in (next(iter(self.labels)), "days_missed_per_student") and not self.inputs.empty:
                columns[f"{name}_inputs_low"], columns[f"{name}_inputs_high"] = input_ranges(self.inputs, values)
        return self._after_the_keys(pd.DataFrame(columns, index=self.points.index))

    def values(self, outcome: str) -> Floats:
        """Give an outcome by replicate and point."""
        return outcome_by_replicate(self.runs, outcome)

    def intervals(self, outcome: str, against: Mapping[str, Any] | None) -> pd.DataFrame:
        values = self.values(outcome)
        return self._after_the_keys(paired_intervals(values, values[:, self._baselines(against)], self.inputs))

    def indices(self, outcome: str, against: Mapping[str, Any] | None) -> pd.DataFrame:
        """Tabulate the Sobol indices of an outcome, or of its change from one value of a key of the grid."""
        design, values = self.design, whole_values(self.values(outcome), outcome)
        values = values - values[:, self._baselines(against)] if against else values
        outcomes = values.T.reshape(*design.shape, -1)
        if against and len(against) > 1:
            raise InputError(f"Indices are of the change from one value of one key, not of {', '.join(against)}.")
        for key, value in (against or {}).items():
            outcomes = np.delete(outcomes, self._level_of(key, value), axis=self._axis_of(key))
        levels = {it.key: count for it, count in zip(design.grid, outcomes.shape, strict=False) if count != 1}
        if not outcomes.size or not (keys := [*levels, *(interval.key for interval in design.ranges)]):
            raise InputError("Indices need a key that takes more than one value.")

        def place_at(shares: Floats) -> Floats:
            return np.column_stack([it.place_at(column) for it, column in zip(design.ranges, shares.T, strict=True)])

        found = sobol_indices(
            outcomes.reshape(-1, *outcomes.shape[-2:]), list(levels.values()), design.places, place_at
        )
        columns = [name + end for name in ("first_order", "total") for end in ("", "_low", "_high")]
        table = pd.DataFrame(np.hstack([found.first_order, found.total]), pd.Index(keys, name="key"), columns)
        if not (table["total_high"] - table["total_low"]).max(skipna=False) < _WIDE_INTERVAL:
            note(Caveat.INDICES_ARE_LOOSE)
        elif found.missed_share > _MUCH_MISSED:
            note(Caveat.INDICES_NEED_POINTS)
        return table.assign(noise_share=found.noise_share).loc[[key for key in design.keys if key in keys]]

    def _baselines(self, against: Mapping[str, Any] | None) -> Any:
        """For each point, the one that has these values and is otherwise the same. With none, the first."""
        if not isinstance(against or {}, Mapping):
            raise InputError(f"against takes a key and its value, such as {{{self.design.keys[0]!r}: 0}}.")
        numbers = np.arange(len(self.runs)).reshape(self.design.shape) * bool(against)
        for key, value in (against or {}).items():
            axis, level = self._axis_of(key), self._level_of(key, value)
            numbers = np.broadcast_to(numbers.take([level], axis), numbers.shape)
        return numbers.ravel()

    def _axis_of(self, key: str) -> int:
        if key not in (keys := [levels.key for levels in self.design.grid]):
            advice = suggestion(str(key), keys) if keys and key not in self.design.keys else ""
            raise InputError(
                f"Changes are measured from a value in a list, and no list was given for {key}. {advice}".strip()
            )
        return keys.index(key)

    def _level_of(self, key: str, value: Any) -> int:
        if shown_as(value) not in (names := self.design.grid[self._axis_of(key)].names):
            raise InputError(f"{key} is never {value!r}. It takes: {', '.join(map(str, names))}.")
        return names.index(shown_as(value))

    def column_for(self, name: str) -> str:
        """Name an outcome's column, which gives way to a key of the same name."""
        return f"{name}_in_run" if name in self.design.keys else name

    def _after_the_keys(self, table: pd.DataFrame) -> pd.DataFrame:
        return self.points.join(table.rename(columns=self.column_for).rename_axis("point")).reset_index()


def whole_values(values: Floats, outcome: str) -> Floats:
    """Refuse an outcome, by replicate and point, whose noise cannot be measured."""
    if len(values) < 2:
        raise InputError(f"One replicate cannot tell an effect from noise. Raise {as_typed('replicates')}.")
    if missing := int(np.isnan(values).sum()):
        raise InputError(f"{outcome} has no value in {missing:,} of {values.size:,} runs. Record one in every run.")
    return values


def with_one_rate(
    base: Scenario, points: Mapping[str, Scenario], *, own_r0: bool
) -> tuple[list[Scenario], list[Notice]]:
    """Make each point's R0 hold in the school of `base`, as `compare` does with its first; or in its own."""
    if own_r0:
        scenarios, notices = with_r0_in_each(points)
        return list(scenarios.values()), notices
    scenarios, found = with_the_first_rate({"the scenario": base, **points})
    caveats = {RateKept: Caveat.SWEEP_KEEPS_THE_RATE, R0Recalibrated: Caveat.SWEEP_CHANGES_LAYOUT}
    return list(scenarios.values())[1:], list(dict.fromkeys(caveats[type(notice)] for notice in found))


def notices_on_points(scenarios: Sequence[Scenario], replicates: int) -> Iterator[Notice]:
    """Find the first few kinds of note that any point has."""
    found = {it.kind: it for scenario in reversed(scenarios) for it in notes_on(scenario)}
    yield from list(found.values())[:_MOST_NOTES]
    yield from notices_on_draws(scenarios[0], replicates)


def run_experiment(design: Design, scenarios: list[Scenario], options: ReplicateOptions) -> Experiment:
    """Run every point of a design."""
    results = run_points(scenarios, options.seed, options.replicates, "Sweeping", options)
    return Experiment(design, scenarios, options, results, *runs_of(scenarios, results, options.seed))


def run_points(
    scenarios: Sequence[Scenario],
    seed: int,
    replicates: int,
    task: str,
    options: ReplicateOptions,
    done: Sequence[Results] = (),
) -> list[Results]:
    """Run scenarios on one seed, beyond the replicates that are `done`. Those that share a world run together."""
    worlds: dict[int, list[int]] = {}
    for point, scenario in enumerate(scenarios):
        worlds.setdefault(hash(repr(world_key(scenario))), []).append(point)
    groups: list[list[int]] = [[]]
    for points in worlds.values():
        for first in range(0, len(points), _MOST_POINTS_SHARING_A_WORLD):
            groups += [[]] if len(groups[-1]) >= _POINTS_IN_A_WORKLOAD else []
            groups[-1] += points[first : first + _MOST_POINTS_SHARING_A_WORLD]
    workloads = [
        Workload([scenarios[at] for at in group], seed, replicates, [done[at] for at in group if done])
        for group in groups
    ]
    finished = zip(groups, run_with_progress(workloads, task, options), strict=True)
    by_point = {point: it for group, results in finished for point, it in zip(group, results, strict=True)}
    return [by_point[point] for point in range(len(scenarios))]
