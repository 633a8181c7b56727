"""Replicates of one scenario."""

import numpy as np
import pandas as pd

from des import Scenario
from des.replicates import DAILY_COLUMNS, Workload
from des.settings import require_replicates
from scenarios.messages import InputError, note
from scenarios.options import ReplicateOptions
from scenarios.workflows.draws import notices_on_draws
from scenarios.workflows.running import as_table, run_with_progress, with_drawn_settings

MAX_DAILY_ROWS = 20_000_000


def simulate_school(scenario: Scenario, options: ReplicateOptions) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Run a scenario, and give a row for each replicate and a row for each replicate and day."""
    replicates, days = options.replicates, np.arange(-scenario.calendar.run_in_days, scenario.calendar.term_days)
    if require_replicates(replicates) * len(days) > MAX_DAILY_ROWS:
        raise InputError(
            f"{replicates:,} replicates of {len(days):,} days is more than the limit of {MAX_DAILY_ROWS:,} daily rows."
        )
    for notice in notices_on_draws(scenario, replicates):
        note(notice)
    workload = Workload([scenario], options.seed, replicates)
    ((results,),) = run_with_progress([workload], "Simulating", options, daily=True)
    assert results.daily is not None
    daily = pd.DataFrame(results.daily.reshape(-1, len(DAILY_COLUMNS)), columns=list(DAILY_COLUMNS))
    daily.insert(0, "day", np.tile(days, replicates))
    daily.insert(0, "replicate", np.repeat(np.arange(replicates), len(days)))
    return with_drawn_settings(as_table(results), scenario, options.seed), daily
