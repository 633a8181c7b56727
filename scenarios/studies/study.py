"""What every study shares: running variants of a preset, and judging our number against a published one."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from analysis.metrics import standard_error
from des import Scenario
from des.replicates import Results, Workload
from scenarios.options import RunOptions
from scenarios.workflows.running import run_with_progress

Key = TypeVar("Key", bound=Hashable)
_ENOUGH_FOR_QUANTILES = 100
COLUMNS = ["quantity", "published", "ours", "standard_error", "verdict", "note", "tolerance"]


@dataclass
class Study:
    """One study's options, and the rows and figures that it has made so far.

    A verdict is `agrees` within the tolerance, `within noise` up to two standard errors beyond it, and otherwise
    `differs`; or `out of reach`, where there is a known reason.
    """

    replicates: int
    seed: int
    quick: bool
    options: RunOptions
    rows: list[tuple[Any, ...]] = field(default_factory=list)
    figures: dict[str, Figure] = field(default_factory=dict)

    def run(self, task: str, scenarios: Mapping[Key, Scenario], *, daily: bool = False) -> dict[Key, Results]:
        workload = Workload(list(scenarios.values()), self.seed, self.replicates)
        (results,) = run_with_progress([workload], task, self.options, daily=daily)
        return dict(zip(scenarios, results, strict=True))

    def value(
        self,
        quantity: str,
        published: float,
        ours: float,
        error: float = 0,
        *,
        relative: float = 0,
        absolute: float = 0,
        note: str = "",
        reason: str = "",
    ) -> None:
        """Judge our value against a published one, within the larger of the `relative` and `absolute` tolerance."""
        tolerance, miss = max(relative * abs(published), absolute), abs(ours - published)
        if miss <= tolerance:
            verdict = "agrees"
        elif miss <= tolerance + 2 * np.nan_to_num(error):
            verdict = "within noise"
        else:
            verdict, note = ("out of reach" if reason else "differs"), f"{note} {reason}".strip()
        self.rows.append((quantity, published, ours, error, verdict, note, tolerance))

    def mean(self, quantity: str, published: float, samples: ArrayLike, **judging: Any) -> None:
        self.value(quantity, published, float(np.asarray(samples).mean()), standard_error(samples), **judging)

    def prediction(self, quantity: str, observed: float, samples: ArrayLike, note: str = "") -> None:
        """Judge one real outcome, which agrees if it is within the middle 95% of simulated ones.

        With few of those, they are taken to be normal.
        """
        values = np.asarray(samples, dtype=float)
        mean, count = float(values.mean()), len(values)
        low, high = np.quantile(values, [0.025, 0.975])
        if count < _ENOUGH_FOR_QUANTILES:
            reach = stdtrit(count - 1, 0.975) * values.std(ddof=1) * math.sqrt(1 + 1 / count)
            low, high = mean - reach, mean + reach
        verdict = "agrees" if low <= observed <= high else "differs"
        tolerance = abs((high if observed > mean else low) - mean)
        detail = f"95% of ours: {low:.3g} to {high:.3g}. {note}"
        self.rows.append((quantity, observed, mean, standard_error(values), verdict, detail.strip(), tolerance))

    def fitted(self, quantity: str, ours: float, observed: float = math.nan, note: str = "") -> None:
        """Record a value that was fitted, and so is no evidence."""
        self.rows.append((quantity, observed, ours, math.nan, "fitted", note, math.nan))

    def claim(self, statement: str, lower: ArrayLike, higher: ArrayLike, note: str = "") -> None:
        """Judge a published ordering on paired runs. 1 stands for true."""
        differences = np.atleast_1d(np.subtract(higher, lower))
        gain, error = float(differences.mean()), standard_error(differences) if len(differences) > 1 else 0.0
        verdict = "within noise" if abs(gain) <= 2 * error else "agrees" if gain > 0 else "differs"
        detail = f"Lower by {gain:.3g}, with a standard error of {error:.2g}. {note}".strip()
        self.rows.append((f"{statement} (1 = true)", 1.0, float(gain > 0), math.nan, verdict, detail, math.nan))

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows, columns=COLUMNS)
