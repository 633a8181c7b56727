"""What a fit shows, and what it does not."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from optimization.curves import Floats
from scenarios.machinery.calibration.fitting import Fit
from scenarios.machinery.calibration.ranges import Space

ENDS = (0.05, 0.95)
# An interval that keeps this much of its width has learnt little.
_STILL_WIDE = 0.7
_ENTANGLED, _EDGE, _SHARE_AT_AN_EDGE, _FEW_RUNS = 0.6, 0.1, 0.35, 2000


def estimates_of(fit: Fit, space: Space) -> dict[str, dict[str, Any]]:
    """By key: the median, its 90% interval, and that interval's width as a share of what it was before the data."""
    posterior, found = space.values(fit.scores), {}
    for own in space.ranges:
        low, median, high = np.quantile(posterior[own.key], [ENDS[0], 0.5, ENDS[1]], method="inverted_cdf").tolist()
        width = (high - low) / (np.ptp(own.at(np.array(ENDS))) or 1)
        digits = max(1 - math.floor(math.log10(high - low or own.high - own.low)), 0)
        values = {"median": median, "low": low, "high": high}
        found[own.key] = {name: round(value, None if own.is_whole else digits) for name, value in values.items()}
        found[own.key] |= {"share_of_prior_width": float(width), "range": [own.low, own.high]}
    return found


def check_of(forecast: Floats, observed: Floats) -> dict[str, Any]:
    """The cases that were held out, against the forecast from those before."""
    low, median, high = np.quantile(forecast.sum(axis=1), [ENDS[0], 0.5, ENDS[1]], method="inverted_cdf").tolist()
    lows, highs = np.quantile(forecast, ENDS, axis=0, method="inverted_cdf")
    return {
        "periods": len(observed),
        "cases": int(observed.sum()),
        "forecast": {"median": median, "low": low, "high": high},
        "is_within": bool(low <= observed.sum() <= high),
        "periods_within": int(((lows <= observed) & (observed <= highs)).sum()),
    }


def cautions_on(fit: Fit, space: Space, check: dict[str, Any] | None, runs: int) -> Iterator[str]:
    estimates, posterior = estimates_of(fit, space), pd.DataFrame(space.values(fit.scores))
    if fit.misfit:
        yield (
            f"No run comes near the cases: {fit.misfit}. Do not use this fit. Widen the ranges, vary another setting, "
            "or check the school's size, dates and responses, and that the cases are no running total."
        )
        return
    if fit.is_loose:
        yield (
            "The cases rise and fall less like the runs than nearly any run does. The scenario may leave out something "
            "that matters, so take the intervals as too narrow."
        )
    for own in space.ranges:
        places = (posterior[own.key] - own.low) / (own.high - own.low)
        if (width := estimates[own.key]["share_of_prior_width"]) > _STILL_WIDE:
            yield (
                f"The cases say little about {own.key}: its interval is {width:.0%} as wide as before them. Its median "
                "mostly reflects the range that was given."
            )
        elif not own.is_whole:
            for end, is_there in ((own.low, places < _EDGE), (own.high, places > 1 - _EDGE)):
                if end and is_there.mean() > _SHARE_AT_AN_EDGE:
                    yield f"{own.key} presses against the end of its range, {end:g}. If it can go further, widen that."
    ranks = posterior.corr(method="spearman")
    for one, other in combinations(estimates, 2):
        if abs(together := ranks.loc[one, other]) > _ENTANGLED:
            yield (
                f"The cases cannot tell {one} from {other}: more of one fits as well with "
                f"{'less' if together < 0 else 'more'} of the other (correlation {together:.2f}). Fix one of them from "
                "other evidence."
            )
    if check and not check["is_within"]:
        yield "The forecast missed the cases that were held out, as one in ten would. Something may have changed."
    if runs < _FEW_RUNS:
        yield f"This fit rests on only {runs:,} runs. Use {_FEW_RUNS:,} or more before acting on it."
