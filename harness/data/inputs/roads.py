"""Road distances, and checks of them against coordinates."""

import numpy as np
import pandas as pd
from scipy import sparse

from harness.arrays import Floats
from harness.data.inputs.pairs import Pairs, read_pairs
from harness.data.joins.places import first_rows
from harness.data.joins.roster import Roster
from harness.data.region import ROAD_FACTOR, straight_miles
from harness.data.spec import UNITS_PER_MILE
from harness.data.tables import headings
from harness.data.tables.names import counted, some, words
from harness.data.tables.table import Table

_UNIT_WORDS = {
    "mi": {"mi", "mile", "miles"},
    "km": {"km", "kms", "kilometres", "kilometers"},
    "m": {"m", "metres", "meters"},
}
# A road between town centres can be a little shorter than the line between county centres.
_TOO_SHORT = 0.9
_USUAL_DETOURS = (0.85, 1.75)


def read_roads(table: Table, roster: Roster, unit: str | float | None) -> Floats:
    """(counties, counties) miles, infinite where there is no road."""
    pairs = read_pairs(table, roster, "distance", headings.DISTANCE, "measure")
    pairs.check((pairs.values < 0) & (pairs.values != -1), "is negative. For no road, write -1.")
    _check_coverage(pairs)
    miles, places = _by_place(pairs)
    _mirror(pairs, miles)
    miles[np.isnan(miles) | (miles < 0)] = np.inf
    miles = _by_county(miles, places, pairs)
    miles /= _units_per_mile(pairs, unit)
    np.fill_diagonal(miles, 0.0)
    _note_missing_roads(table, roster, miles)
    return miles


def compare_with_coordinates(table: Table, roster: Roster, roads: Floats, points: Floats) -> None:
    straight = straight_miles(points)
    known = np.isfinite(roads) & (straight > 0)
    if not known.any():
        return
    ratio = np.divide(roads, straight, out=straight, where=known)
    usual = float(np.median(ratio[known]))
    if not _USUAL_DETOURS[0] < usual < _USUAL_DETOURS[1]:
        table.note(
            f"the typical road is {usual:.3g} times the straight line, where about {ROAD_FACTOR} "
            "is usual. Check `distance_unit`, and that latitude and longitude are not swapped.",
            warning=True,
        )
    short = known & (ratio < _TOO_SHORT)
    if short.any():
        origin, destination = np.unravel_index(np.where(short, ratio, 1).argmin(), short.shape)
        road, line = roads[origin, destination], straight_miles(points[[origin, destination]])[0, 1]
        suspects = np.flatnonzero(short.sum(axis=1) > np.maximum(1, known.sum(axis=1) / 2))
        blame = f" Most roads of {roster.names(suspects)} are too short." if len(suspects) else ""
        table.note(
            f"{short.sum() / known.sum():.1%} of the roads ({short.sum():,} of {known.sum():,}) "
            f"are over {1 - _TOO_SHORT:.0%} shorter than the straight line, such as "
            f"{roster.counties[origin]} to {roster.counties[destination]}: {road:,.1f} miles "
            f"against {line:,.1f}.{blame} Either the distances or the coordinates are wrong; "
            "the distances were used.",
            warning=True,
        )


def _check_coverage(pairs: Pairs) -> None:
    matches = pairs.matches
    if len(matches.absent) and (pairs.is_matrix or matches.unmatched):
        raise pairs.table.error(
            f"has no distances for {counted(len(matches.absent), 'county')} "
            f"({matches.roster.names(matches.absent)}). Add them, or use `rename` or `drop` under "
            f"[region].{matches.spelling_hint()}"
        )
    if outside := list(map(str, matches.unmatched)):
        count = counted(len(outside), "place")
        pairs.table.note(
            f"left out {count} not in the region: {some(outside)}.", warning=not pairs.is_matrix
        )


def _by_place(pairs: Pairs) -> tuple[Floats, np.ndarray]:
    """Distances between the parts of counties in the file's order, and a place for each part."""
    used = np.flatnonzero(pairs.matches.weights() > 0)
    part, _ = pd.factorize(pairs.matches.part[used])
    size = part.max() + 1
    slot = np.full(len(pairs.matches.places), size)  # the spare last slot takes all other places
    slot[used] = part
    miles = np.full((size + 1, size + 1), np.nan)
    # In an edge list a blank is a stated "no road", unlike a pair that is not listed.
    values = pairs.values if pairs.is_matrix else np.nan_to_num(pairs.values, nan=-1)
    miles[slot[pairs.origin], slot[pairs.destination]] = values
    miles = miles[:size, :size]
    if (own := np.flatnonzero(miles.diagonal() > 0)).size:
        pairs.table.note(
            f"gives {counted(len(own), 'county')} a distance from itself, which was ignored. "
            "Check that the rows line up with the headings.",
            warning=True,
        )
    return miles, used[first_rows(part)]


def _mirror(pairs: Pairs, miles: Floats) -> None:
    """Copy distances to the opposite direction, where asked or where only one is given."""
    table, lower = pairs.table, np.tri(len(miles), k=-1, dtype=bool)
    triangle = getattr(table.options, "mirror", None)
    if triangle and not pairs.is_matrix:
        raise table.error("`mirror` is for a matrix, and this is an edge list. Remove it.")
    if pairs.is_matrix and not triangle:
        blank = np.isnan(miles) | (miles == 0)
        if blank[lower].all() != blank[lower.T].all():
            triangle = "upper" if blank[lower].all() else "lower"
    if triangle:
        np.copyto(miles, miles.T.copy(), where=lower if triangle == "upper" else lower.T)
        table.note(f"the {triangle} triangle was used for both directions.")
    elif not pairs.is_matrix and (one_way := np.isnan(miles) & ~np.isnan(miles.T)).any():
        miles[one_way] = miles.T[one_way]
        table.note(f"{counted(one_way.sum(), 'pair')} listed in one direction, used for both.")


def _by_county(miles: Floats, places: np.ndarray, pairs: Pairs) -> Floats:
    """Between merged counties, the mean of the members' roads, weighted by population."""
    matches = pairs.matches
    county, size = matches.county[places], len(matches.roster.counties)
    if len(set(county)) == len(county):
        ordered = np.full((size, size), np.inf)
        ordered[np.ix_(county, county)] = miles
        return ordered
    cells = (matches.weights()[places], (county, np.arange(len(county))))
    share = sparse.csr_array(cells, shape=(size, len(county)))
    has_road = np.isfinite(miles)
    total, weight = (share @ m @ share.T for m in (np.where(has_road, miles, 0), 1.0 * has_road))
    return np.divide(total, weight, out=np.full((size, size), np.inf), where=weight > 0)


def _units_per_mile(pairs: Pairs, unit: str | float | None) -> float:
    table = pairs.table
    heading = table.caption(0 if pairs.is_matrix else pairs.value_columns[0])
    if pairs.is_matrix and pairs.value_columns[0] == 0:
        heading = ""
    named = next((u for u, usual in _UNIT_WORDS.items() if usual & {*words(heading).split()}), None)
    if named and isinstance(unit, str) and unit != named:
        raise table.error(
            f'the heading {heading!r} says {named}, but distance_unit is "{unit}". Correct one.'
        )
    if unit is None:
        why = f"as the heading {heading!r} says" if named else "since `distance_unit` is not set"
        table.note(f"distances were read in {named or 'miles'}, {why}.")
    chosen = unit or named or "mi"
    return UNITS_PER_MILE[chosen] if isinstance(chosen, str) else chosen


def _note_missing_roads(table: Table, roster: Roster, miles: Floats) -> None:
    no_road = np.isinf(miles)
    if no_road.any():
        table.note(f"no road for {no_road.sum():,} of {len(miles) * (len(miles) - 1):,} journeys.")
        cut_off = np.flatnonzero(no_road.sum(axis=1) == len(miles) - 1)
        if len(cut_off):
            table.note(f"no road leads out of {roster.names(cut_off)}.", warning=True)
