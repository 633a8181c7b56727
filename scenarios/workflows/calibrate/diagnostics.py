"""What a fit shows, and what it does not."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from analysis.findings import AtEndOfRange, Caveat, Confounded, FewRuns, Notice, Unidentified
from optimization.curves import Floats
from scenarios.workflows.calibrate.fitting import Fit
from scenarios.workflows.calibrate.ranges import Space

ENDS = (0.05, 0.95)
# An interval that keeps this much of its width has learnt little.
_STILL_WIDE = 0.7
_ENTANGLED, _EDGE, _SHARE_AT_AN_EDGE, _FEW_RUNS = 0.6, 0.1, 0.35, 2000


def estimates_of(fit: Fit, space: Space) -> dict[str, dict[str, Any]]:
    """Give each key's median, its 90% interval, and that interval's width as a share of the prior's."""
    posterior, found = space.values(fit.scores), {}
    for varied in space.ranges:
        low, median, high = np.quantile(posterior[varied.key], [ENDS[0], 0.5, ENDS[1]], method="inverted_cdf").tolist()
        width = (high - low) / (np.ptp(varied.at(np.array(ENDS))) or 1)
        digits = max(1 - math.floor(math.log10(high - low or varied.high - varied.low)), 0)
        values = {"median": median, "low": low, "high": high}
        found[varied.key] = {name: round(value, None if varied.is_whole else digits) for name, value in values.items()}
        found[varied.key] |= {"share_of_prior_width": float(width), "range": [varied.low, varied.high]}
    return found


def check_of(forecast: Floats, observed: Floats) -> dict[str, Any]:
    """Set the cases that were held out against the forecast from those before."""
    low, median, high = np.quantile(forecast.sum(axis=1), [ENDS[0], 0.5, ENDS[1]], method="inverted_cdf").tolist()
    lows, highs = np.quantile(forecast, ENDS, axis=0, method="inverted_cdf")
    return {
        "periods": len(observed),
        "cases": int(observed.sum()),
        "forecast": {"median": median, "low": low, "high": high},
        "is_within": bool(low <= observed.sum() <= high),
        "periods_within": int(((lows <= observed) & (observed <= highs)).sum()),
    }


def cautions_on(fit: Fit, space: Space, check: dict[str, Any] | None, runs: int) -> Iterator[Notice]:
    """Find where no run comes near the cases, or the cases cannot settle a setting."""
    estimates, posterior = estimates_of(fit, space), pd.DataFrame(space.values(fit.scores))
    if fit.misfit:
        yield fit.misfit
        return
    if fit.is_loose:
        yield Caveat.LOOSE_FIT
    for key, low, high, is_whole in space.ranges:
        places = (posterior[key] - low) / (high - low)
        if (width := estimates[key]["share_of_prior_width"]) > _STILL_WIDE:
            yield Unidentified(key, width)
        elif not is_whole:
            ends = (low, places < _EDGE), (high, places > 1 - _EDGE)
            yield from (AtEndOfRange(key, end) for end, is_there in ends if end and is_there.mean() > _SHARE_AT_AN_EDGE)
    ranks = posterior.corr(method="spearman")
    for one, other in combinations(estimates, 2):
        if abs(correlation := ranks.loc[one, other]) > _ENTANGLED:
            yield Confounded(one, other, correlation)
    if check and not check["is_within"]:
        yield Caveat.FORECAST_MISSED
    if runs < _FEW_RUNS:
        yield FewRuns(runs, _FEW_RUNS)
