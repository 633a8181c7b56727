"""Real results, replayed: each week is forecast from those before it."""

import numpy as np
import pandas as pd

from analysis.outbreaks import score_forecasts
from scenarios.machinery.messages import InputError
from scenarios.machinery.weekly.basis import Basis
from scenarios.machinery.weekly.planner import outlook_on
from scenarios.machinery.weekly.record import Record
from scenarios.machinery.weekly.strategies import plain_rule


def weeks_to_score(record: Record) -> list[int]:
    weeks: list[int] = np.flatnonzero(np.nansum(record.tests, axis=0)).tolist()
    if len(weeks) < 2:
        raise InputError(
            "A history needs tests in two weeks or more of the term, as each is forecast from those before."
        )
    return weeks[1:]


def replay(basis: Basis, record: Record) -> pd.DataFrame:
    return score_forecasts(pd.concat([_forecast(basis, record, week) for week in weeks_to_score(record)]))


def _forecast(basis: Basis, record: Record, week: int) -> pd.DataFrame:
    past, tests = record.until(week), np.nan_to_num(record.tests[:, week])
    outlook, schools = outlook_on(basis, past), basis.schools[["school", "students"]]
    low, high = outlook.positives_interval(tests)
    done, found = np.nansum(past.tests, axis=0), np.nansum(past.positives, axis=0)
    last = np.flatnonzero(done)[-1]
    weights = plain_rule(schools, past.as_table(schools["school"].tolist()), 0)
    columns = {
        "week": week + 1,
        "tests": tests,
        "positives": record.positives[:, week],
        "positivity": outlook.positivity(tests),
        "low": low,
        "high": high,
        # Half a positive is added, or a week with none would call the next one's impossible.
        "average": (found.sum() + 0.5) / done.sum(),
        "latest": (found[last] + 0.5) / done[last],
        "by_rule": weights.to_numpy() / schools["students"].to_numpy(),
    }
    return pd.DataFrame(columns)[tests > 0]
