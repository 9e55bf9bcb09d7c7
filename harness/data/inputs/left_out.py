"""An account of the places in a case file that were left out, checked against its own total."""

import numpy as np

from harness.arrays import Floats
from harness.data.inputs.layouts import Entries
from harness.data.inputs.totals import SLACK, with_unnamed_total
from harness.data.joins.join import DROPPED, TOTAL, UNMATCHED
from harness.data.tables.names import counted, some

# Agencies often cannot place a few of the cases in their total.
_MOST_UNPLACED = 0.05


def by_place(entries: Entries, cumulative: bool) -> Floats:
    """All the cases of each place in the file: the sum, or the last running total."""
    known = entries.values >= 0 if cumulative else ~np.isnan(entries.values)
    place, day = (np.broadcast_to(a, known.shape)[known] for a in (entries.place, entries.day))
    values = entries.values[known]
    if cumulative:
        last = np.zeros(len(entries.matches.places), dtype=np.intp)
        np.maximum.at(last, place, day)
        values = values * (day == last[place])
    return np.bincount(place, values, len(entries.matches.places)).astype(float)


def account_for_places(entries: Entries, cumulative: bool, matched: float) -> None:
    """`matched` is the number of cases that the region was given."""
    cases = by_place(entries, cumulative)
    entries = with_unnamed_total(entries, cases, cumulative)
    table, matches = entries.table, entries.matches
    everything = matched + cases[np.isin(matches.member, (UNMATCHED, DROPPED))].sum()
    total = _checked_total(entries, cases, matched)
    # Where the counties make up the file's total, its other columns are not cases gone astray.
    is_complete = abs(matched - total) < SLACK * total < everything - total

    def describe(chosen: np.ndarray) -> str:
        places = sorted(np.flatnonzero(chosen), key=lambda place: -cases[place])
        names = some(f"{matches.places[place]} ({cases[place]:,.0f})" for place in places)
        share = f" with {cases[chosen].sum() / max(everything, 1):.1%} of all cases"
        return f"{counted(len(places), 'place')}{share * (not is_complete)}: {names}"

    for chosen, verb in ((matches.member == DROPPED, "dropped"), (matches.renamed, "renamed")):
        if chosen.any():
            table.note(f"{verb} {describe(chosen)}.")
    absent = f"{counted(len(matches.absent), 'county')} ({matches.roster.names(matches.absent)})"
    unmatched = matches.member == UNMATCHED
    is_open = bool(cases[unmatched].any()) and not getattr(table.options, "unmatched", None)
    is_open &= not is_complete or len(matches.absent) > 0
    remedy = "Under [region], map places with `rename`, join counties with `merge`, or `drop` them"
    if is_open and len(matches.absent):
        raise table.error(
            f"has no rows for {absent}, and no county matches {describe(unmatched)}. {remedy}; or "
            f"accept both with {table.setting('unmatched', 'drop')}.{matches.rename_hint()}"
        )
    if unmatched.any():
        advice = f" {remedy}." if is_open else ""
        table.note(f"no county matches {describe(unmatched)}. Left out.{advice}", warning=is_open)
    if len(matches.absent):
        table.note(f"has no rows for {absent}: taken to have no cases.", warning=True)
    _warn_of_double_counts(entries, cases)


def _checked_total(entries: Entries, cases: Floats, matched: float) -> float:
    """The file's own total, or 0. The counties should not exceed it, nor all places fall short."""
    table, matches = entries.table, entries.matches
    is_total = matches.member == TOTAL
    if not is_total.any():
        return 0.0
    names = some(str(matches.places[place]) for place in np.flatnonzero(is_total))
    total, listed = cases[is_total].sum(), cases[~is_total].sum()
    table.note(f"left out the totals: {names} ({total:,.0f}). The counties have {matched:,.0f}.")
    if matched > (1 + SLACK) * total > 0:
        table.note(
            f"the counties add up to {matched:,.0f} cases, more than the file's own total of "
            f"{total:,.0f}. If one of them includes others, leave it out with `drop`.",
            warning=True,
        )
    elif is_total.sum() == 1 and listed < (1 - _MOST_UNPLACED) * total:
        table.note(
            f"its places add up to {listed:,.0f} cases, well short of its own total of "
            f"{total:,.0f}. Check that no county is missing.",
            warning=True,
        )
    return total


def _warn_of_double_counts(entries: Entries, cases: Floats) -> None:
    matches = entries.matches
    has_cases = (matches.member >= 0) & (cases > 0) & ~matches.renamed
    is_whole = matches.roster.population[matches.member.clip(0)] == 0
    both = np.intersect1d(*(matches.county[has_cases & kind] for kind in (is_whole, ~is_whole)))
    if len(both):
        entries.table.note(
            f"has cases for {matches.roster.names(both)} both as a whole and in parts, and they "
            "were added. If the whole includes the parts, leave it out with `drop`.",
            warning=True,
        )
