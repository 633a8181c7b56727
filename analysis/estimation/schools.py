"""Each school's R0 and relative incidence, by the methods of Pasco et al. 2023, Appendix 3."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.errors import AnalysisError, require_between
from analysis.metrics.measures import Floats

_FEWEST_SCHOOLS = 3


class R0Fit(NamedTuple):
    """Each school's R0, and the line of expected cases that it was measured against."""

    r0: Floats
    expected_cases: Floats
    intercept: float
    slope: float
    prior_cases: float
    """Shrinking adds this to reported and expected cases alike. Infinite if schools differ only by chance."""


def r0_from_cases(students: Floats, cases: Floats, *, base_r0: float = 1, shrink: bool = True) -> R0Fit:
    """Estimate R0 as `base_r0` times the root of reported over expected cases, with expected cases linear in size.

    That gives 0 to a school with no cases. Shrinking uses the posterior mean of the ratio instead, with Poisson cases
    and a gamma prior whose variance is the spread between schools beyond chance.
    """
    require_between("The base R0", base_r0, 0, 100)
    if (count := len(students)) < _FEWEST_SCHOOLS:
        raise AnalysisError(
            f"Estimating R0 needs the cases of at least {_FEWEST_SCHOOLS} schools, and there are {count}."
        )
    if cases.sum() == 0:
        raise AnalysisError("No school has any reported cases, so they cannot show how R0 differs.")
    slope, intercept = np.polyfit(students, cases, 1) if np.ptp(students) else (0.0, cases.mean())
    if (intercept + slope * students).min() <= 0:
        # A line that expects no cases of some school would give it an endless R0.
        slope, intercept = cases.sum() / students.sum(), 0.0
    expected = intercept + slope * students
    if not shrink:
        return R0Fit(base_r0 * np.sqrt(cases / expected), expected, intercept, slope, 0.0)
    variance = (((cases - expected) ** 2).sum() * count / (count - 2) - expected.sum()) / (expected**2).sum()
    ratio = (1 + variance * cases) / (1 + variance * expected) if variance > 0 else np.ones(count)
    return R0Fit(base_r0 * np.sqrt(ratio), expected, intercept, slope, 1 / variance if variance > 0 else np.inf)


def relative_incidence(shares: pd.DataFrame, relative_burden: "pd.Series[float]") -> pd.DataFrame:
    """Average each `school`'s burden over its `postal_code`s by `share`. `coverage` is the share that has a burden."""
    known = shares.assign(burden=shares["postal_code"].map(relative_burden)).dropna(subset="burden")
    sums = known.assign(weighted=known["share"] * known["burden"]).groupby("school")[["weighted", "share"]].sum()
    sums = sums[sums["share"] > 0]
    return pd.DataFrame({"relative_incidence": sums["weighted"] / sums["share"], "coverage": sums["share"]})


def overlap_shares(catchments: Mapping[str, list[Any]], postal_areas: Mapping[str, list[Any]]) -> pd.DataFrame:
    """Measure each catchment's share in each postal area, by equal-area projection of shapes given in degrees."""
    # These come with the extra `geo`.
    import shapely
    from pyproj import Transformer

    west, south, east, north = shapely.total_bounds([shape for shapes in catchments.values() for shape in shapes])
    local = f"+proj=laea +lon_0={(west + east) / 2} +lat_0={(south + north) / 2} +datum=WGS84"
    project = Transformer.from_crs("EPSG:4326", local, always_xy=True).transform

    def merged(shapes: list[Any]) -> Any:
        # Edges are straight in degrees, so long ones are cut up before projecting.
        pieces = shapely.segmentize(shapely.make_valid(shapes), 0.01)
        projected = shapely.transform(pieces, lambda xy: np.column_stack(project(*xy.T)))
        return shapely.union_all(shapely.make_valid(projected))

    codes = sorted(postal_areas)
    areas = shapely.STRtree([merged(postal_areas[code]) for code in codes])
    rows = []
    for school in sorted(catchments):
        catchment = merged(catchments[school])
        for index in sorted(areas.query(catchment)) if catchment.area > 0 else ():
            if (share := catchment.intersection(areas.geometries[index]).area / catchment.area) > 1e-9:
                rows.append((school, codes[index], share))
    return pd.DataFrame(rows, columns=["school", "postal_code", "share"])
