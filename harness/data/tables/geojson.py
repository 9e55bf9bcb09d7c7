"""GeoJSON to a Sheet: a row for each feature, with its properties, its centre and its shape."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from harness.data.tables import headings
from harness.data.tables.names import words
from harness.data.tables.records import Record, sheet_from_records
from harness.data.tables.sheet import Sheet
from harness.errors import InputError


def read_geojson(data: Record, name: str) -> Sheet:
    """Features that agree in every property, such as a county's islands, are one row."""
    if data["type"] == "Topology":
        raise InputError(f"{name}: this is TopoJSON, which is not read. Convert it to GeoJSON.")
    features = data.get("features", [data])
    if not isinstance(features, list) or not all(isinstance(f, dict) for f in features):
        raise InputError(f"{name}: its `features` are not a list of features. Save it again.")
    rows: dict[str, tuple[Record, list[Any]]] = {}
    for number, feature in enumerate(features, 1):
        properties = feature.get("properties")
        record = {"id": feature["id"]} if "id" in feature else {}
        record |= properties if isinstance(properties, dict) else {}
        _, pieces = rows.setdefault(json.dumps(record, sort_keys=True), (record, []))
        pieces.append(_shape(feature.get("geometry"), f"{name}, feature {number}"))
    shapes = [_in_one_piece(pieces) for _, pieces in rows.values()]
    records = [record for record, _ in rows.values()]
    own = {words(key) for record in records for key in record}
    if own.isdisjoint(headings.LATITUDE) or own.isdisjoint(headings.LONGITUDE):
        for record, centre in zip(records, shapely.centroid(shapes), strict=True):
            if not centre.is_empty:
                record |= {"latitude": centre.y, "longitude": (centre.x + 180) % 360 - 180}
    return replace(sheet_from_records(records, name), shapes=[None, *shapes])


def _shape(geometry: Any, place: str) -> Any:
    try:
        found = shapely.force_2d(shape(geometry)) if geometry else shapely.Point()
    except (ShapelyError, ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        raise InputError(f"{place}: its geometry is not valid GeoJSON. Save it again.") from None
    if not (np.abs(shapely.get_coordinates(found)) <= (360, 90)).all():
        raise InputError(
            f"{place}: its coordinates are not degrees of longitude and latitude, in that order. "
            "If the map is projected, save it again in WGS 84 (EPSG:4326)."
        )
    return found


def _in_one_piece(pieces: list[Any]) -> Any:
    """A shape that the 180th meridian cuts is moved to the side on which most of it lies."""
    whole = pieces[0] if len(pieces) == 1 else shapely.GeometryCollection(pieces)
    longitude = shapely.get_coordinates(whole)[:, 0]
    if not len(longitude) or np.ptp(longitude) <= 180:
        return whole
    west = 0 if np.median(longitude) > 0 else -360
    return shapely.transform(
        whole, lambda points: np.column_stack([points[:, 0] % 360 + west, points[:, 1]])
    )
