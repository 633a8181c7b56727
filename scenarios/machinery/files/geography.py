"""Named shapes from a GeoJSON file."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios.machinery.files.tables.cells import as_text
from scenarios.machinery.files.tables.header import Column, Header, locate, simplified
from scenarios.machinery.files.text import read_text
from scenarios.machinery.messages import InputError, counted, note


def read_shapes(path: Path, name: Column, given: str | None, flag: str) -> dict[str, list[Any]]:
    """Polygons in longitude and latitude, by the property that `name` describes or that the user has `given`."""
    try:
        import shapely
        from pyproj import Transformer
        from pyproj.exceptions import CRSError
    except ImportError:
        raise InputError('Maps need the geo extra: pip install ".[geo]"') from None
    try:
        collection = json.loads(read_text(path))
        features = [feature for feature in collection["features"] if feature.get("geometry")]
        shapes = np.array([shapely.geometry.shape(feature["geometry"]) for feature in features], dtype=object)
        properties = pd.DataFrame([feature.get("properties") or {} for feature in features], dtype=object)
        system = ((collection.get("crs") or {}).get("properties") or {}).get("name", "EPSG:4326")
        to_degrees = Transformer.from_crs(system, "EPSG:4326", always_xy=True).transform
    except json.JSONDecodeError as problem:
        raise InputError(f"{path} is not valid GeoJSON: {problem}.") from None
    except (KeyError, TypeError, ValueError, AttributeError, CRSError, shapely.errors.ShapelyError):
        raise InputError(
            f"{path} is not a GeoJSON collection of features with valid shapes in a known projection."
        ) from None

    titles = [str(title) for title in properties.columns]
    header = Header(titles, [{simplified(title)} for title in titles], 0)
    position = locate(header, [name], {} if given is None else {name.name: given}, str(path), flag)[name.name]
    labels = [
        "" if pd.isna(value) else as_text(value if isinstance(value, float) else str(value))
        for value in properties.iloc[:, position]
    ]
    shapes = shapely.transform(shapes, lambda xy: np.column_stack(to_degrees(*xy.T)))
    if not (np.abs(shapely.total_bounds(shapes)) <= (180, 90, 180, 90)).all():
        raise InputError(
            f"{path} is not in longitude and latitude, and does not name its projection. Export it as EPSG:4326."
        )
    named: dict[str, list[Any]] = {}
    for label, shape in zip(labels, shapes, strict=True):
        if label and shapely.make_valid(shape).area > 0:
            named.setdefault(label, []).append(shape)
    if not named:
        raise InputError(f"{path} has no named areas. It needs polygons, not points or lines.")
    if skipped := len(collection["features"]) - sum(map(len, named.values())):
        note(f"{path}: left out {counted(skipped, 'feature')} with no area or no {titles[position]}.")
    return named
