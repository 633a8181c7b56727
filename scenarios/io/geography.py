"""Reading named shapes from a GeoJSON file."""

import json
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from des.formatting import as_literal, counted, flag_or, some_of
from scenarios.io.tables.advice import Flags, Question, with_advice
from scenarios.io.tables.cells import Cell
from scenarios.io.tables.header import Column, header_of
from scenarios.io.tables.reader import locate, require_columns
from scenarios.io.tables.sources import Row
from scenarios.io.tables.table import Table
from scenarios.io.text import decode, names_in_zip, read_unpacked, unzipped
from scenarios.messages import InputError, note
from scenarios.options import Reading

_CONVERT = "Export it from a GIS as GeoJSON, or run: ogr2ogr -f GeoJSON -t_srs EPSG:4326 map.geojson FILE"
_OTHER_FORMATS = {b"\x00\x00\x27\x0a": "a shapefile", b"SQLite format 3": "a GeoPackage", b"<": "KML or other XML"}


class _MapFlags(Flags):
    """The flags of a map, whose properties stand for columns."""

    def name(self, flag: str) -> str:
        return flag_or("--map-property", "catchment_property or postal_property")

    def spelt(self, offer: Reading) -> str:
        ((name, title),) = offer.columns.items()
        argument = "postal_property" if name == "postal_code" else "catchment_property"
        return flag_or(super().spelt(offer), f"{argument}={as_literal(title)}")


def read_shapes(
    path: Path, name: Column, given: str | None, known: Callable[[list[str]], int] | None = None
) -> dict[str, list[Any]]:
    """Read polygons in longitude and latitude, by the property that `name` describes or that the user has `given`.

    Of several that fit, the one with the most `known` values is taken.
    """
    try:
        import shapely
        from pyproj import Transformer
        from pyproj.exceptions import CRSError
    except ImportError:
        raise InputError('Maps need the geo extra: pip install ".[geo]"') from None
    try:
        collection = json.loads(_map_text(path))
        if collection.get("type") == "Feature":
            collection = {"features": [collection]}
        features = [feature for feature in collection["features"] if feature.get("geometry")]
        shapes = np.array([shapely.geometry.shape(feature["geometry"]) for feature in features], dtype=object)
        properties = [_properties(feature) for feature in features]
        system = ((collection.get("crs") or {}).get("properties") or {}).get("name", "EPSG:4326")
        to_degrees = Transformer.from_crs(system, "EPSG:4326", always_xy=True).transform
    except InputError:
        raise
    except json.JSONDecodeError as problem:
        raise InputError(f"{path} is not valid GeoJSON: {problem}.") from None
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError, CRSError, shapely.errors.ShapelyError):
        raise InputError(
            f"{path} is not a GeoJSON collection of features with valid shapes in a known projection. {_CONVERT}"
        ) from None

    if not features:
        raise InputError(f"{path} has no shapes.")
    titles = list(dict.fromkeys(title for values in properties for title in values))
    rows: list[Row] = [(at, [values.get(title, "") for title in titles]) for at, values in enumerate(properties, 1)]

    def describe(table: Table) -> str:
        labels = list(filter(None, dict.fromkeys(table.texts(name.name))))
        if known and not known(labels):
            raise InputError(Question(f"{table.title(name.name)} names no school."))
        return f"{counted(known(labels) if known else len(labels), 'area')}, such as {some_of(labels[:2])}"

    read = partial(_with_names_located, Table(str(path), header_of(titles), rows), name, known)
    table = with_advice(read, Reading(columns={} if given is None else {name.name: given}), _MapFlags(), describe)
    labels = table.texts(name.name)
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
        note(f"{path}: left out {counted(skipped, 'feature')} with no area or no {table.title(name.name)}.")
    return named


def _with_names_located(
    table: Table, name: Column, known: Callable[[list[str]], int] | None, reading: Reading
) -> Table:
    table = replace(table, reading=reading)
    matches = {at: known(table.texts(at)) for at in table.header.tiers(name)} if known and not reading.columns else {}
    # A bare id comes last, as a feature's number may happen to be some school's ID.
    matching = {at for at, count in matches.items() if count}
    fitting = [at for at in matches if table.header.titles[at].casefold() != "id" or matching <= {at}]
    best = max(fitting, key=matches.__getitem__, default=None)
    table = locate(table, [name], _MapFlags()) if best is None else table.locating(**{name.name: best})
    require_columns(table, [name]).mention_guessed_columns()
    return table


def _map_text(path: Path) -> str:
    data = read_unpacked(path)
    if (names := names_in_zip(data)) is not None:
        maps = [name for name in names if name.casefold().endswith("json")]
        if len(maps) != 1:
            held = "a shapefile" if any(name.casefold().endswith(".shp") for name in names) else some_of(names)
            raise InputError(f"{path} holds {held or 'nothing'}, and not one GeoJSON file. {_CONVERT}")
        data = unzipped(data, maps, str(path))[maps[0]]
    found = next((name for mark, name in _OTHER_FORMATS.items() if data.lstrip().startswith(mark)), None)
    if found or path.suffix.casefold() in (".shp", ".dbf", ".shx", ".prj"):
        raise InputError(f"{path} is {found or 'a part of a shapefile'}, not GeoJSON. {_CONVERT}")
    return decode(data, str(path))


def _properties(feature: dict[str, Any]) -> dict[str, Cell]:
    """Give a feature's properties and `id` as cells. Portals wrap single values in lists; longer ones are joined."""
    properties = ({"id": feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {})
    cells: dict[str, Cell] = {}
    for title, value in properties.items():
        if isinstance(value, list):
            cells[str(title)] = ", ".join(map(str, value))
        elif value is not None and value == value:
            cells[str(title)] = value if isinstance(value, float) else str(value)
    return cells
