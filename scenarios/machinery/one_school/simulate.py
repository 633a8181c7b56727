"""Replicates of one scenario, and its R0."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from analysis.metrics import standard_error, with_derived_outcomes
from des.preview import MeasuredR0, r0_of_index_cases, school_days
from des.replicates import DAILY_COLUMNS, Results, Workload
from des.settings import require_replicates, require_seed, require_whole
from scenarios.machinery.files.output import provenance, write_results
from scenarios.machinery.files.scenario import (
    DEFAULT_PRESET,
    ScenarioSource,
    load_scenario,
    read_scenario,
    with_r0_setting,
)
from scenarios.machinery.messages import InputError
from scenarios.machinery.run_options import DEFAULT_REPLICATES, DEFAULT_SEED, RunOptions, run_with_progress

MAX_DAILY_ROWS = 20_000_000


@dataclass(frozen=True)
class Runs:
    """What `simulate` returns."""

    runs: pd.DataFrame = field(repr=False)
    daily: pd.DataFrame = field(repr=False)
    summary: dict[str, Any] = field(repr=False)

    def write(self, folder: str | Path) -> None:
        write_results(folder, {"runs.csv": self.runs, "daily.csv": self.daily, "summary.json": self.summary})


def simulate(
    scenario: ScenarioSource = DEFAULT_PRESET,
    overrides: Mapping[str, Any] | None = None,
    *,
    replicates: int = DEFAULT_REPLICATES,
    seed: int = DEFAULT_SEED,
    r0_in: ScenarioSource | None = None,
    **options: Unpack[RunOptions],
) -> Runs:
    """Replicates 0 to `replicates - 1` of one school. `r0_in` is the scenario in whose school R0 holds, if another."""
    scenario = load_scenario(scenario, with_r0_setting(overrides, r0_in))
    days = np.arange(-scenario.calendar.run_in_days, scenario.calendar.term_days)
    if require_replicates(replicates) * len(days) > MAX_DAILY_ROWS:
        raise InputError(
            f"{replicates:,} replicates of {len(days):,} days is more than the limit of {MAX_DAILY_ROWS:,} daily rows."
        )
    ((results,),) = run_with_progress([Workload([scenario], seed, replicates)], "Simulating", options, daily=True)
    assert results.daily is not None
    daily = pd.DataFrame(results.daily.reshape(-1, len(DAILY_COLUMNS)), columns=list(DAILY_COLUMNS))
    daily.insert(0, "day", np.tile(days, replicates))
    daily.insert(0, "replicate", np.repeat(np.arange(replicates), len(days)))
    runs = as_table(results)
    outcomes = {
        name: {
            "mean": column.mean(),
            "standard_error": standard_error(column.dropna()),
            "range_of_terms": column.quantile([0.025, 0.975]).tolist(),
        }
        for name, column in with_derived_outcomes(runs, school_days(scenario)).drop(columns="replicate").items()
    }
    about = {"replicates": replicates, "school_days": school_days(scenario), "outcomes": outcomes}
    return Runs(runs, daily, provenance("simulate", seed, scenario) | about)


def measure_r0(
    scenario: ScenarioSource = DEFAULT_PRESET,
    overrides: Mapping[str, Any] | None = None,
    *,
    index_cases: int = 10_000,
    seed: int = DEFAULT_SEED,
) -> MeasuredR0:
    """How many others one student infects at school, if nobody is tested, kept home or less than fully susceptible."""
    count = require_whole("index_cases", index_cases, 1, 10_000_000)
    return r0_of_index_cases(read_scenario(scenario, overrides), count, require_seed(seed))


def as_table(results: Results) -> pd.DataFrame:
    table = pd.DataFrame(results.outcomes, columns=list(results.columns)).astype(results.columns)
    return table.rename_axis("replicate").reset_index()
