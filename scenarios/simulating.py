"""Replicates of one scenario, and several scenarios side by side."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from analysis.comparison import compare_runs, with_derived_outcomes
from analysis.metrics import standard_error
from des import Scenario
from des.limits import require_replicates, require_seed, require_whole
from des.outcomes import DAILY_COLUMNS
from des.replicates.batch import Results
from des.replicates.runner import Comparison
from des.timetable import Timetable
from des.world import index_cases as index
from scenarios.files.output import described, provenance, write_results
from scenarios.files.scenario import (
    DEFAULT_PRESET,
    ScenarioSource,
    load_scenario,
    mention_remarks,
    read_scenario,
    with_r0_setting,
)
from scenarios.messages import InputError, note
from scenarios.running import DEFAULT_REPLICATES, DEFAULT_SEED, RunOptions, run
from scenarios.shared_rate import with_own_rates, with_the_first_rate

MAX_DAILY_ROWS = 20_000_000


@dataclass(frozen=True)
class Runs:
    """What `simulate` returns."""

    runs: pd.DataFrame = field(repr=False)
    daily: pd.DataFrame = field(repr=False)
    summary: dict[str, Any] = field(repr=False)

    def write(self, folder: str | Path) -> None:
        write_results(folder, {"runs.csv": self.runs, "daily.csv": self.daily, "summary.json": self.summary})


@dataclass(frozen=True)
class SideBySide:
    """What `compare` returns."""

    table: pd.DataFrame
    runs: dict[str, pd.DataFrame] = field(repr=False)
    scenarios: dict[str, Scenario] = field(repr=False)
    summary: dict[str, Any] = field(repr=False)

    def write(self, folder: str | Path) -> None:
        from analysis.reports.comparison import comparison_report

        report = comparison_report(self.runs, self.scenarios, self.summary["seed"], self.summary["calibration"])
        write_results(folder, {"comparison.csv": self.table, "report.html": report, "summary.json": self.summary})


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
    ((results,),) = run([Comparison([scenario], seed, replicates)], "Simulating", options, daily=True)
    assert results.daily is not None
    daily = pd.DataFrame(results.daily.reshape(-1, len(DAILY_COLUMNS)), columns=list(DAILY_COLUMNS))
    daily.insert(0, "day", np.tile(days, replicates))
    daily.insert(0, "replicate", np.repeat(np.arange(replicates), len(days)))
    runs = as_table(results)
    outcomes = {
        name: {
            "mean": column.mean(),
            "standard_error": standard_error(column),
            "range_of_terms": column.quantile([0.025, 0.975]).tolist(),
        }
        for name, column in with_derived_outcomes(runs, school_days(scenario)).drop(columns="replicate").items()
    }
    about = {"replicates": replicates, "school_days": school_days(scenario), "outcomes": outcomes}
    return Runs(runs, daily, provenance("simulate", seed, scenario) | about)


def compare(
    scenarios: Mapping[str, ScenarioSource] | Iterable[str | Path],
    overrides: Mapping[str, Any] | None = None,
    *,
    replicates: int = DEFAULT_REPLICATES,
    seed: int = DEFAULT_SEED,
    own_r0: bool = False,
    **options: Unpack[RunOptions],
) -> SideBySide:
    """Presets and files, or scenarios by name, on shared random numbers. Differences are from the first.

    Those with the first one's layout, disease and R0 keep its rate of infection between two people, unless `own_r0`.
    """
    named = (
        scenarios
        if isinstance(scenarios, Mapping)
        else named_by_file([scenarios] if isinstance(scenarios, str) else list(scenarios))
    )
    if not named:
        raise InputError("There are no scenarios to compare.")
    loaded = {str(name): read_scenario(source, overrides) for name, source in named.items()}
    loaded, on_rates = (with_own_rates if own_r0 else with_the_first_rate)(loaded)
    for place, scenario in enumerate(loaded.values()):
        mention_remarks(scenario, on_r0=place == 0 and not own_r0)
    for remark in on_rates:
        note(remark)
    (results,) = run([Comparison(list(loaded.values()), seed, replicates)], "Comparing", options)
    runs = {
        name: with_derived_outcomes(as_table(own), school_days(loaded[name]))
        for name, own in zip(loaded, results, strict=True)
    }
    summary = provenance("compare", seed) | {
        "replicates": replicates,
        "scenarios": {name: described(scenario) for name, scenario in loaded.items()},
        "calibration": on_rates,
    }
    return SideBySide(compare_runs(runs), runs, loaded, summary)


def measure_r0(
    scenario: ScenarioSource = DEFAULT_PRESET,
    overrides: Mapping[str, Any] | None = None,
    *,
    index_cases: int = 10_000,
    seed: int = DEFAULT_SEED,
) -> index.MeasuredR0:
    """How many others one student infects at school, if nobody is tested, kept home or less than fully susceptible."""
    count = require_whole("index_cases", index_cases, 1, 10_000_000)
    return index.measure_r0(read_scenario(scenario, overrides), count, require_seed(seed))


def as_table(results: Results) -> pd.DataFrame:
    table = pd.DataFrame(results.outcomes, columns=list(results.columns)).astype(results.columns)
    return table.rename_axis("replicate").reset_index()


def school_days(scenario: Scenario) -> int:
    return Timetable(scenario.calendar).school_days


def named_by_file(sources: list[str | Path]) -> dict[str, ScenarioSource]:
    stems = [Path(source).stem for source in sources]
    names = [
        stem if stems.count(stem) == 1 else Path(source).as_posix() for stem, source in zip(stems, sources, strict=True)
    ]
    return {
        name if name not in names[:index] else f"{name} ({index + 1})": source
        for index, (name, source) in enumerate(zip(names, sources, strict=True))
    }
