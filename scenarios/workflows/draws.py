"""What a user should know about the way in which replicates take a scenario's draws."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.findings import Caveat, DrawsUneven, Notice
from des import Scenario
from des.description import row_count
from des.settings import are_numbers

_FEW_REPLICATES, _STANDARD_ERRORS = 100, 4


def notices_on_draws(scenario: Scenario, replicates: int) -> Iterator[Notice]:
    """Find where so many replicates say little about the draws, or take more of one end of a sorted table."""
    if not scenario.draws:
        return
    if replicates < _FEW_REPLICATES:
        yield Caveat.FEW_RUNS_FOR_A_RANGE
    rows = row_count(scenario)
    excess = np.bincount(np.arange(replicates) % rows, minlength=rows) / replicates - 1 / rows
    for key, values in scenario.draws.items() if replicates % rows and not scenario.draws_at_random else ():
        ranks = pd.Series(values if are_numbers(values) else list(map(repr, values))).rank().to_numpy()
        # Against the same for rows in a random order.
        if abs(excess @ ranks) > _STANDARD_ERRORS * ranks.std() * np.linalg.norm(excess) + 1e-9:
            yield DrawsUneven(key, rows, replicates)
            return
