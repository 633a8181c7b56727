"""How a district's totals depend on the drawn settings, from the runs of its check."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis import SchoolRuns
from analysis.findings import OverDraws
from analysis.metrics import input_ranges
from des import Scenario
from des.description import drawn_settings
from scenarios.workflows.plan.check import seed_for_check


def totals_over_draws(base: Scenario, schools: Sequence[SchoolRuns], seed: int) -> OverDraws | None:
    """Give the 90% ranges of the first strategy's figures, if all schools share each draw. `None` with no draws.

    Each run stands for the district, so one regression serves however few runs each school has.
    """
    runs = sum(school.replicates for school in schools)
    if not base.draws or min(school.replicates for school in schools) < 2:
        return None
    inputs, departures, means = [], [], np.zeros(2)
    for school in schools:
        count, values = (
            school.replicates,
            np.column_stack([school.infected[-1], school.infected[-1] - school.infected[0]]),
        )
        drawn = drawn_settings(base, seed_for_check(seed, school.name), range(count))
        inputs.append(pd.DataFrame(drawn).filter(base.draws))
        # About the school's own mean, or differences between schools would pass for noise.
        departures.append((values - values.mean(axis=0)) * runs / (count - 1))
        means += values.mean(axis=0)
    unchecked, prevented = input_ranges(pd.concat(inputs, ignore_index=True), means + np.vstack(departures)).T.tolist()
    return OverDraws((max(unchecked[0], 0), unchecked[1]), (prevented[0], prevented[1]))
