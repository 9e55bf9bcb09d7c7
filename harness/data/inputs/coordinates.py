"""Latitudes and longitudes, from the county table or from a file of their own."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from harness.arrays import Floats
from harness.data.joins.join import match
from harness.data.joins.join_columns import find_place_columns, no_county_column
from harness.data.joins.places import read_places
from harness.data.joins.repeats import Subjects, repeat_error, summed_groups
from harness.data.joins.roster import Roster
from harness.data.region import EARTH_RADIUS_MILES, Outline
from harness.data.tables import headings
from harness.data.tables.names import counted
from harness.data.tables.numeric import read_numbers
from harness.data.tables.sheet import Indices
from harness.data.tables.table import Table

# Degrees within which two rows give the same point, to allow for rounding: about half a mile.
_SAME_POINT = 0.01
# A county is remote when its nearest neighbour is this far off, in miles and against the median.
_REMOTE_MILES, _REMOTE_RATIO = 300, 8


def coordinate_columns(table: Table, *, required: bool) -> list[int]:
    latitude = table.find("latitude", headings.LATITUDE)
    longitude = table.find("longitude", headings.LONGITUDE)
    if latitude is not None and longitude is not None:
        return [latitude, longitude]
    if latitude is None and longitude is None and not required:
        return []
    raise table.ask_for_column("latitude" if latitude is None else "longitude")


class Geography(NamedTuple):
    coordinates: Floats | None = None
    boundaries: tuple[Outline, ...] | None = None


def read_coordinates(table: Table, roster: Roster, *, required: bool) -> Geography:
    """Unless `required`, there are no coordinates, and a warning, if a county has none."""
    columns = coordinate_columns(table, required=True)
    others = [column for column in table.columns if column not in columns]
    place_columns = find_place_columns(table, roster, others)
    if place_columns is None:
        raise no_county_column(table, roster, others)
    table.note_columns(**place_columns._asdict())
    place, places = read_places(table, place_columns)
    matches = match(table, places, roster)
    weight = matches.weights()[place]
    used = weight > 0
    table, member, hint = table.only(used), matches.member[place][used], matches.spelling_hint()
    return locate(table, roster, member, weight[used], required=required, hint=hint)


def locate(
    table: Table, roster: Roster, member: Indices, weight: Floats, *, required: bool, hint: str = ""
) -> Geography:
    """From a table whose every row has a `member`, and a `weight` within its county."""
    points = _mean_points(table, roster, member, weight)
    coordinates = _complete(table, roster, points, required=required, hint=hint)
    if table.sheet.shapes is None:
        return Geography(coordinates)
    from harness.data.inputs.boundaries import read_boundaries  # few regions need Shapely

    return Geography(coordinates, read_boundaries(table, roster.owner[member], len(points)))


def _mean_points(table: Table, roster: Roster, member: Indices, weight: Floats) -> Floats:
    """(counties, 2), NaN if unknown. Rows that `sum_over` adds up may lie at different points."""
    columns = coordinate_columns(table, required=True)
    table.note_columns(latitude=columns[0], longitude=columns[1])
    points = read_numbers(table, columns, "degrees")
    for row, axis in np.argwhere(np.abs(points) > (90, 360))[:1]:
        raise table.error(
            f"{points[row, axis]:g} is not a {('latitude', 'longitude')[axis]}. Give degrees, "
            "and check that `latitude` and `longitude` name the right columns.",
            row,
            columns[axis],
        )
    known = np.flatnonzero((np.abs(points).sum(axis=1) > 0) & (weight > 0))  # 0, 0 is a filler
    table, points, member, weight = table.only(known), points[known], member[known], weight[known]
    parts = summed_groups(table) * len(roster.owner) + member
    _, first, which = np.unique(parts, return_index=True, return_inverse=True)
    for row in np.flatnonzero((np.abs(points - points[first][which]) > _SAME_POINT).any(1))[:1]:
        subject = f"{str(roster.members.places[member[row]])!r}, with other coordinates,"
        subjects = Subjects(member, 0, points[:, 0], columns)
        raise repeat_error(table, (int(first[which[row]]), int(row)), subject, subjects)
    county, size = roster.owner[member[first]], len(roster.counties)
    total = np.bincount(county, weight[first], size)
    share = weight[first] / total[county]
    mean = np.column_stack([np.bincount(county, share * axis, size) for axis in points[first].T])
    return np.where(total[:, None] > 0, mean, np.nan)


def _complete(
    table: Table, roster: Roster, points: Floats, *, required: bool, hint: str
) -> Floats | None:
    missing = np.flatnonzero(np.isnan(points[:, 0]))
    if not len(missing):
        _warn_of_outliers(table, roster, points)
        return points
    text = f"has no coordinates for {counted(len(missing), 'county')} ({roster.names(missing)})."
    if required:
        raise table.error(f"{text} Add them, or use `rename` or `drop` under [region].{hint}")
    table.note(f"{text} Coordinates are not used.{hint}", warning=True)
    return None


def _warn_of_outliers(table: Table, roster: Roster, points: Floats) -> None:
    if len(points) < 4:
        return
    latitude, longitude = np.radians(points).T
    ring = np.cos(latitude)
    space = np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])
    miles = EARTH_RADIUS_MILES * KDTree(space).query(space, k=2)[0][:, 1]
    remote = np.flatnonzero(miles > max(_REMOTE_MILES, _REMOTE_RATIO * np.median(miles)))
    if len(remote):
        table.note(
            f"the coordinates put {roster.names(remote)} over {_REMOTE_MILES} miles from any "
            "other county. Check them, unless these are islands or remote areas.",
            warning=True,
        )
