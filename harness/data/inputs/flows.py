"""Commuter flows to shares: K[i, j] = commuters from i to j / all commuters who live in i."""

import numpy as np

from harness.arrays import Floats
from harness.data.inputs.pairs import Pairs, read_pairs
from harness.data.joins.join import TOTAL
from harness.data.joins.roster import Roster
from harness.data.tables import headings
from harness.data.tables.names import counted
from harness.data.tables.table import Table

# Workers per resident, where a file does not count those who work in their own county.
_WORKING = 0.45


def read_flows(table: Table, roster: Roster, population: Floats) -> tuple[Floats, Floats]:
    """Shares, (counties, counties) with a zero diagonal, and the part of the workers they cover.

    People who work in their own county or outside the region count in the denominator only.
    """
    pairs = read_pairs(table, roster, "count", headings.FLOW, "count")
    pairs.check(pairs.values < 0, "is negative, and so not a number of commuters. Correct it.")
    size, county = len(roster.counties), pairs.matches.county
    # Two spare slots take the places outside the region and the totals.
    slot = np.where(county >= 0, county, size + (county == TOTAL))
    flows = np.zeros((size + 2, size + 2))
    np.add.at(flows, (slot[pairs.origin], slot[pairs.destination]), np.nan_to_num(pairs.values))
    commuters = flows[:size, : size + 1].sum(axis=1)
    _check_coverage(pairs, commuters)
    _note_shares(table, roster, commuters, flows.diagonal()[:size], flows[:size, size].sum())
    shares = flows[:size, :size] / np.where(commuters > 0, commuters, 1)[:, None]
    np.fill_diagonal(shares, 0.0)
    workers = 1.0 if commuters.max() <= 1.01 else _WORKING * population  # shares, or people
    return shares, np.where(flows.diagonal()[:size] > 0, 1.0, np.minimum(commuters / workers, 1))


def _check_coverage(pairs: Pairs, commuters: Floats) -> None:
    table, matches = pairs.table, pairs.matches
    if not commuters.any():
        raise table.error("no commuter lives in the region. Check `origin` and `count`.")
    if len(matches.absent) and matches.unmatched:
        raise table.error(
            f"has no rows for {counted(len(matches.absent), 'county')} "
            f"({matches.roster.names(matches.absent)}), but has places that match no county. "
            f"Use `rename`, `merge` or `drop` under [region].{matches.spelling_hint()}"
        )
    if blanks := np.count_nonzero(np.isnan(pairs.values)):
        table.note(f"{counted(blanks, 'blank flow')} taken as 0.", warning=not pairs.is_matrix)
    if len(nobody := np.flatnonzero(commuters == 0)):
        table.note(
            f"no commuters live in {matches.roster.names(nobody)}, so no infection reaches "
            "them from other counties.",
            warning=True,
        )


def _note_shares(
    table: Table, roster: Roster, commuters: Floats, staying: Floats, leaving: float
) -> None:
    total = commuters.sum()
    table.note(
        f"of {total:,.0f} commuters who live in the region, {staying.sum() / total:.1%} work in "
        f"their own county and {leaving / total:.1%} outside the region. Both mix at home."
    )
    if len(lacking := np.flatnonzero((staying == 0) & (commuters > 0))):
        table.note(
            f"nobody works in their own county in {roster.names(lacking)}, so the shares there "
            "are of those who travel, which overstates mixing on the network 'flows'. The network "
            f"'commuting' takes {_WORKING:.0%} of the people to work, and those not listed to "
            "stay. To be exact, add rows from each county to itself.",
            warning=True,
        )
