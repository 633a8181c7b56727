"""Replicates of one scenario, and its R0."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from analysis.metrics import headlines, mean_with_interval, standard_error, with_derived_outcomes
from analysis.wording import amount, with_interval
from des import Scenario
from des.preview import MeasuredR0, follow_index_cases, school_days
from des.replicates import DAILY_COLUMNS, Results, Workload
from des.settings import require_replicates, require_seed, require_whole
from des.utilities import Displayed, Part, Table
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
from scenarios.machinery.shared_arguments import with_shared_arguments

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_DAILY_ROWS = 20_000_000


@dataclass(frozen=True, repr=False)
class Runs(Displayed):
    """What `simulate` returns.

    Attributes:
        runs: A row of outcomes for each replicate, as in `runs.csv`.
        daily: A row for each replicate and day, as in `daily.csv`.
        summary: The contents of `summary.json`: the version, the seed, every setting and the main figures.
    """

    runs: pd.DataFrame
    daily: pd.DataFrame
    summary: dict[str, Any]

    def plot(self) -> "Figure":
        """Infections and absence through the term: the average, and the spread between terms."""
        from analysis.figures import through_the_term

        return through_the_term(self.daily)

    def _parts(self) -> list[Part]:
        runs = with_derived_outcomes(self.runs, self.summary["school_days"])
        rows = [
            (
                label,
                with_interval(mean_with_interval(runs[name])),
                " to ".join(map(amount, runs[name].quantile([0.025, 0.975]))) if len(runs) > 1 else "",
            )
            for name, label in headlines([runs], [Scenario.from_settings(self.summary["settings"])]).items()
        ]
        title = f"{runs['students'].iloc[0]:,} students, replicates: {len(runs):,}"
        return [Table([title, "Average (95% interval)", "95% of terms"], rows)]

    def write(self, folder: str | Path) -> None:
        """Write the files that the command does into `folder`. All of them are replaced, or none."""
        write_results(folder, {"runs.csv": self.runs, "daily.csv": self.daily, "summary.json": self.summary})


@with_shared_arguments
def simulate(
    scenario: ScenarioSource = DEFAULT_PRESET,
    overrides: Mapping[str, Any] | None = None,
    *,
    replicates: int = DEFAULT_REPLICATES,
    seed: int = DEFAULT_SEED,
    r0_in: ScenarioSource | None = None,
    jobs: int | None = None,
    cache: bool = True,
    progress: bool | None = None,
    scheduler: str | None = None,
) -> Runs:
    """Run one school through many terms: replicates 0 to `replicates - 1`."""
    scenario = load_scenario(scenario, with_r0_setting(overrides, r0_in))
    days = np.arange(-scenario.calendar.run_in_days, scenario.calendar.term_days)
    if require_replicates(replicates) * len(days) > MAX_DAILY_ROWS:
        raise InputError(
            f"{replicates:,} replicates of {len(days):,} days is more than the limit of {MAX_DAILY_ROWS:,} daily rows."
        )
    options = RunOptions(jobs, cache, progress, scheduler)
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


@with_shared_arguments
def measure_r0(
    scenario: ScenarioSource = DEFAULT_PRESET,
    overrides: Mapping[str, Any] | None = None,
    *,
    index_cases: int = 10_000,
    seed: int = DEFAULT_SEED,
) -> MeasuredR0:
    """How many others one student infects at school, if nobody is tested, kept home or less than fully susceptible.

    It also gives the ratio between later generations, which decides whether an outbreak can grow.

    Args:
        index_cases: The number of fresh cases to average over.
    """
    count = require_whole("index_cases", index_cases, 1, 10_000_000)
    return follow_index_cases(read_scenario(scenario, overrides), count, require_seed(seed))


def as_table(results: Results) -> pd.DataFrame:
    table = pd.DataFrame(results.outcomes, columns=list(results.columns)).astype(results.columns)
    return table.rename_axis("replicate").reset_index()
