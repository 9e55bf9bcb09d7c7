"""The outline of each county, simplified until all of them fit in a run folder and a page."""

from typing import Any

import numpy as np
import shapely

from harness.data.limits import MAX_BOUNDARY_POINTS
from harness.data.region import Outline
from harness.data.tables.sheet import Indices
from harness.data.tables.table import Table

# Detail below this share of the region's width is less than a pixel on any map of it.
_FINEST = 1 / 2000


def read_boundaries(table: Table, county: Indices, counties: int) -> tuple[Outline, ...] | None:
    """`county` is that of each row of `table`. None if the rows have no polygons."""
    assert table.sheet.shapes is not None
    pieces: list[list[Any]] = [[] for _ in range(counties)]
    for row, owner in zip(table.rows, county, strict=True):
        pieces[owner] += _polygons(shapely.make_valid(_polygons(table.sheet.shapes[row])))
    areas = [_polygons(shapely.union_all(own)) if len(own) > 1 else own for own in pieces]
    if not any(areas):
        return None
    west, south, east, north = shapely.total_bounds([part for area in areas for part in area])
    tolerance = _FINEST * max(east - west, north - south)
    while True:  # in the end each county is five points
        outlines = tuple(_outline(area, tolerance) for area in areas)
        if (
            points := sum(len(ring) for rings in outlines for ring in rings)
        ) <= MAX_BOUNDARY_POINTS:
            table.note(f"kept the boundaries for maps, simplified to {points:,} points.")
            return outlines
        tolerance *= 2


def _polygons(shapes: Any) -> list[Any]:
    parts = shapely.get_parts(np.array(shapes, dtype=object))
    while any(hasattr(part, "geoms") for part in parts):
        parts = shapely.get_parts(parts)
    return [part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]


def _outline(area: list[Any], tolerance: float) -> Outline:
    """Islands and holes below the tolerance vanish. A county that would vanish leaves its box."""
    polygons = _polygons(shapely.simplify(area, tolerance, preserve_topology=False))
    if area and not polygons:
        polygons = [max(area, key=shapely.area).envelope]
    oriented = map(shapely.geometry.polygon.orient, polygons)
    rings = (ring for polygon in oriented for ring in (polygon.exterior, *polygon.interiors))
    return tuple(shapely.get_coordinates(ring) for ring in rings)
