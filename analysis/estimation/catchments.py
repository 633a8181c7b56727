"""How much of each school's catchment lies in each postal area."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


def overlap_shares(catchments: Mapping[str, list[Any]], postal_areas: Mapping[str, list[Any]]) -> pd.DataFrame:
    """Each name has one or more shapes, in longitude and latitude. Areas are measured in an equal-area projection."""
    # These come with the extra `geo`.
    import shapely
    from pyproj import Transformer

    west, south, east, north = shapely.total_bounds([shape for shapes in catchments.values() for shape in shapes])
    local = f"+proj=laea +lon_0={(west + east) / 2} +lat_0={(south + north) / 2} +datum=WGS84"
    project = Transformer.from_crs("EPSG:4326", local, always_xy=True).transform

    def merged(shapes: list[Any]) -> Any:
        # Edges are straight in degrees, so long ones are cut up before projecting.
        pieces = shapely.segmentize(shapely.make_valid(shapes), 0.01)
        return shapely.union_all(
            shapely.make_valid(shapely.transform(pieces, lambda xy: np.column_stack(project(*xy.T))))
        )

    codes = sorted(postal_areas)
    areas = shapely.STRtree([merged(postal_areas[code]) for code in codes])
    rows = []
    for school in sorted(catchments):
        catchment = merged(catchments[school])
        for index in sorted(areas.query(catchment)) if catchment.area > 0 else ():
            if (share := catchment.intersection(areas.geometries[index]).area / catchment.area) > 1e-9:
                rows.append((school, codes[index], share))
    return pd.DataFrame(rows, columns=["school", "postal_code", "share"])
