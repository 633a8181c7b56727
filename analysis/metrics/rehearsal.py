"""Strategies side by side, over terms that they shared."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from analysis.metrics.measures import Estimate, Floats, from_bootstrap, mean_with_interval
from optimization.curves import RiskMeasure

_RESAMPLES = 1000


def summarise_rehearsal(
    strategies: Sequence[str], schools: pd.DataFrame, outcomes: Mapping[str, Floats], seed: int
) -> pd.DataFrame:
    """A row for each strategy. A change is a share of the first strategy's figure, and every interval is at 95%.

    `outcomes` has `on_campus`, `infected`, `days_missed` and `tests_used`, each by term, strategy and school.
    """
    students, terms = schools["students"].to_numpy(), len(outcomes["on_campus"])
    picks = np.random.default_rng(seed).multinomial(terms, np.full(terms, 1 / terms), _RESAMPLES if terms > 1 else 0)
    # By resample, strategy and school; the first is the estimate itself.
    means = np.einsum("br,rks->bks", np.vstack([np.ones(terms), picks]) / terms, outcomes["on_campus"])
    infections, worst = means.sum(axis=2), (means / students).max(axis=2)
    rows = []
    for index, name in enumerate(strategies):
        totals = {outcome: values[:, index].sum(axis=1) for outcome, values in outcomes.items()}
        shares = outcomes["on_campus"][:, index] / students
        rows.append(
            {
                "strategy": name,
                **_columns("infections_on_campus", mean_with_interval(totals["on_campus"])),
                **_columns("infections_change", _change(infections, index)),
                "worst_school": schools["school"].iloc[shares.mean(axis=0).argmax()],
                **_columns("worst_school_share", from_bootstrap(worst[0, index], worst[1:, index], least=0)),
                **_columns("worst_school_change", _change(worst, index)),
                "worst_risk": RiskMeasure().of_samples(shares.T).max(),
                "infections_in_all": totals["infected"].mean(),
                **_columns("days_missed_per_student", mean_with_interval(totals["days_missed"] / students.sum())),
                "tests_used": totals["tests_used"].mean(),
            }
        )
    return pd.DataFrame(rows)


def _change(values: Floats, index: int) -> Estimate:
    changes = values[:, index] / np.where(values[:, 0] > 0, values[:, 0], np.nan) - 1
    return from_bootstrap(float(changes[0]), changes[1:], least=-1)


def _columns(name: str, estimate: Estimate) -> dict[str, float]:
    return {name: estimate.estimate, f"{name}_low": estimate.low, f"{name}_high": estimate.high}
