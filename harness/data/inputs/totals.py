"""Places that are the sum of others: a file's own total, or a city listed beside its districts."""

from dataclasses import replace

import numpy as np

from harness.arrays import Floats
from harness.data.inputs.history import carried_forward
from harness.data.inputs.layouts import Entries, cell_sums
from harness.data.joins.join import DROPPED, TOTAL, UNMATCHED
from harness.data.joins.roster import Roster
from harness.data.limits import MAX_CELLS
from harness.data.region import straight_miles
from harness.data.tables.sheet import Indices
from harness.data.tables.table import Table

# A sum may be off by this share, for rounding and for cases whose district is not known.
SLACK = 0.01
# Wholes are sought among this many of the largest counties, and parts among as many neighbours.
_SEARCHED = 60
_FEWEST_DAYS, _FEWEST_CASES = 3, 50


def with_unnamed_total(entries: Entries, cases: Floats, cumulative: bool) -> Entries:
    """Mark as the total an unmatched place that equals the others together, day by day.

    `cases` are all those of each place.
    """
    member = entries.matches.member
    matched, listed = member >= 0, (member >= 0) | np.isin(member, (UNMATCHED, DROPPED))
    large = (member == UNMATCHED) & (cases >= (1 - SLACK) * cases[matched].sum())
    if TOTAL in member or matched.sum() < 2 or not large.any():
        return entries
    days, day = np.unique(entries.day, return_inverse=True)
    if not _FEWEST_DAYS <= len(days) <= MAX_CELLS / len(member):
        return entries
    cells = day.reshape(entries.day.shape), entries.place
    day, place = (np.broadcast_to(a, entries.values.shape).ravel() for a in cells)
    series = cell_sums((day, place), entries.values.ravel(), (len(days), len(member)))
    series = np.nan_to_num(carried_forward(series) if cumulative else series)
    in_region, everywhere = series[:, matched].sum(axis=1), series[:, listed].sum(axis=1)
    for number in np.flatnonzero(large):
        own = series[:, number]
        if _is_close(own, in_region) or _is_close(own, everywhere - own):
            member = np.where(np.arange(len(member)) == number, TOTAL, member)
            return replace(entries, matches=replace(entries.matches, member=member))
    return entries


def warn_of_wholes(table: Table, roster: Roster, totals: Floats, points: Floats | None) -> None:
    """Warn of a county whose people and whose cases, on every day, are those of some others.

    `totals` are running totals, (days, counties). Without `points`, neighbours are by name.
    """
    people, new = np.bincount(roster.owner, roster.population), np.diff(totals, axis=0)
    for whole in np.argsort(-people)[:_SEARCHED] if len(new) >= _FEWEST_DAYS else ():
        fits = (people < people[whole]) & (totals[-1] > 0) & (totals[-1] <= totals[-1, whole])
        others = np.flatnonzero(fits)
        if len(others) < 2 or totals[-1, whole] < _FEWEST_CASES:
            continue
        near = others[np.argsort(_remoteness(whole, others, points))[:_SEARCHED]]
        parts = near[_summands(new[:, near], new[:, whole], people[near] / people[whole])]
        if len(parts) > 1:
            name = roster.counties[whole]
            table.note(
                f"{name} has the people and the cases of {roster.names(np.sort(parts))} together, "
                f'so they are counted twice. Leave it out with drop = ["{name}"] under [region].',
                warning=True,
            )


def _remoteness(county: int, others: Indices, points: Floats | None) -> np.ndarray:
    if points is None:
        return np.abs(others - county)
    return straight_miles(points[[county]], points[others])[0]


def _summands(series: Floats, whole: Floats, shares: Floats) -> np.ndarray:
    """Which columns of `series` add up to `whole`, while their `shares` of its people add to 1."""
    from scipy.optimize import nnls  # slow to import, and small regions seldom get here

    scale = np.abs(whole).max()
    try:
        weights, _ = nnls(np.vstack([series, scale * shares]), np.append(whole, scale))
    except RuntimeError:  # no convergence, which an exact sum would not cause
        weights = np.zeros(len(shares))
    chosen = weights > 0.5
    is_sum = _is_close(whole, series[:, chosen].sum(axis=1))
    # Series of one shape, as in made-up data, add up by chance.
    is_varied = is_sum and np.linalg.matrix_rank(series[:, chosen]) > 1
    return chosen & (is_varied and abs(shares[chosen].sum() - 1) <= SLACK)


def _is_close(total: Floats, parts: Floats) -> bool:
    return bool(np.abs(total - parts).sum() < SLACK * np.abs(total).sum())
