"""A case file to a history of new cases, with an account of what was left out or repaired."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from harness.arrays import Floats
from harness.data.inputs.history import is_cumulative, running_totals, without_falls
from harness.data.inputs.layouts import Entries, Reports, gather, read_entries
from harness.data.joins.join import DROPPED, TOTAL, UNMATCHED
from harness.data.joins.roster import Roster
from harness.data.region import Note
from harness.data.spec import RegionSpec
from harness.data.tables import headings
from harness.data.tables.dates import iso
from harness.data.tables.names import counted, some
from harness.data.tables.table import Table

# A county with no cases is suspect where the region's rate would give it this many.
_EXPECTED_CASES = 200
# A first report above this, and above the week that follows, looks like a backlog.
_BACKLOG = 20
# A count above this many times the highest of the week before, plus _BACKLOG, looks like one too.
_SPIKE = 10


@dataclass(frozen=True)
class Cases:
    first_date: dt.date
    start: dt.date
    new: Floats
    earlier: Floats


@dataclass(frozen=True)
class Reported:
    """A case file as it was read, before a `start` is chosen."""

    table: Table
    roster: Roster
    reports: Reports
    cumulative: bool
    totals: Floats
    """(days, counties) from `day_before`: running totals, which may still fall."""

    @property
    def day_before(self) -> int:
        """The day before the history: that of the first report, in a cumulative file."""
        return self.reports.first_day - (not self.cumulative)


def read_cases(table: Table, roster: Roster, counts: str | None) -> Reported:
    entries = read_entries(table, roster, headings.COUNT)
    table, reports = entries.table, gather(entries)
    if np.isnan(reports.values).all():
        raise table.error("every count is blank. Name the column of cases with `count`.")
    cumulative = is_cumulative(table, reports, entries.heading, counts)
    totals = running_totals(table, reports, len(roster.counties), cumulative)
    _account_for_places(entries, cumulative, totals[-1].sum())
    if not cumulative:
        totals = np.vstack([np.zeros(len(roster.counties)), totals])
    return Reported(table, roster, reports, cumulative, totals)


def cases_at_start(file: Reported, spec: RegionSpec, notes: list[Note]) -> Cases:
    """The history as it stood on `spec.start`. What is worth saying of it is added to `notes`."""
    table, roster, reports = replace(file.table, notes=notes), file.roster, file.reports
    reported, day_before = file.totals, file.day_before
    row = _start_row(table, reports, day_before, spec.start)
    totals = without_falls(reported, row)
    _note_corrections(table, reported)
    _note_beginning(table, totals[0], day_before, file.cumulative)
    if file.cumulative:
        _warn_of_backlogs(table, roster, reports, totals)
    _check_totals(table, roster, totals[row], day_before + row)
    _warn_of_silence(table, roster, reports, totals[row], day_before + row)
    if not spec.smooth:
        _warn_of_empty_start(table, roster, reported[row] - reported[row - 1])
        _warn_of_spikes(table, roster, np.diff(totals[max(0, row - 8) : row + 1], axis=0))
    first_date, start = (dt.date.fromordinal(day_before + days) for days in (1, row))
    return Cases(first_date, start, np.diff(totals, axis=0), totals[0].copy())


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


def _account_for_places(entries: Entries, cumulative: bool, matched: float) -> None:
    table, matches = entries.table, entries.matches
    cases = by_place(entries, cumulative)
    everything = matched + cases[np.isin(matches.member, (UNMATCHED, DROPPED))].sum()

    def describe(chosen: np.ndarray) -> str:
        places = sorted(np.flatnonzero(chosen), key=lambda place: -cases[place])
        names = some(f"{matches.places[place]} ({cases[place]:,.0f})" for place in places)
        share = cases[chosen].sum() / max(everything, 1)
        return f"{counted(len(places), 'place')} with {share:.1%} of all cases: {names}"

    for chosen, verb in ((matches.member == DROPPED, "dropped"), (matches.renamed, "renamed")):
        if chosen.any():
            table.note(f"{verb} {describe(chosen)}.")
    if totals := [str(matches.places[n]) for n in np.flatnonzero(matches.member == TOTAL)]:
        table.note(f"left out the totals: {some(totals)}.")
    absent = f"{counted(len(matches.absent), 'county')} ({matches.roster.names(matches.absent)})"
    unmatched = matches.member == UNMATCHED
    is_open = bool(cases[unmatched].any()) and not getattr(table.options, "unmatched", None)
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


def _start_row(table: Table, reports: Reports, day_before: int, start: dt.date | None) -> int:
    last_day = reports.first_day + len(reports.values) - 1
    if last_day == day_before:
        raise table.error(
            f"has running totals for {iso(last_day)} only, which do not show that day's new "
            "cases. Give at least two dates."
        )
    if start is None:
        row = int(np.flatnonzero(~np.isnan(reports.values).all(axis=1))[-1])
        start = dt.date.fromordinal(max(reports.first_day + row, day_before + 1))
        table.note(f"`start` is the last date with a report, {start}.")
    if not day_before < start.toordinal() <= last_day:
        raise table.error(
            f"gives new cases from {iso(day_before + 1)} to {iso(last_day)}, but region.start "
            f"is {start}. Choose a start within those dates."
        )
    return start.toordinal() - day_before


def _note_beginning(table: Table, earlier: Floats, day: int, cumulative: bool) -> None:
    if not cumulative:
        table.note(f"there are taken to be no cases before {iso(day + 1)}.")
    elif earlier.any():
        table.note(
            f"the first running total ({earlier.sum():,.0f} by {iso(day)}) counts as earlier "
            "cases, and new cases begin the next day."
        )


def _warn_of_backlogs(table: Table, roster: Roster, reports: Reports, totals: Floats) -> None:
    """A county's first total counts as new cases, which is wrong if it was only late to report."""
    first, county = np.full(len(roster.counties), len(totals) - 1), np.arange(len(roster.counties))
    np.minimum.at(first, reports.county, np.isnan(reports.values).argmin(axis=0))
    opening = totals[first, county]
    next_week = totals[np.minimum(first + 7, len(totals) - 1), county] - opening
    if len(late := np.flatnonzero((first > 0) & (opening > np.maximum(next_week, _BACKLOG)))):
        table.note(
            f"the first report from {roster.names(late)} comes late and is large, and all of it "
            "counts as that day's new cases. Choose a `start` well after it.",
            warning=True,
        )


def _note_corrections(table: Table, reported: Floats) -> None:
    steps = np.diff(reported, axis=0)
    falls = steps[steps < 0]
    if len(falls):
        table.note(
            f"{counted(len(falls), 'downward correction')} of {-falls.sum():,.0f} cases in all: "
            "taken off the days before, or after `start` off the days that follow."
        )


def _check_totals(table: Table, roster: Roster, totals: Floats, day: int) -> None:
    population = np.bincount(roster.owner, roster.population)
    for county in np.flatnonzero(totals > population)[:1]:
        raise table.error(
            f"{roster.counties[county]} has {totals[county]:,.0f} cases by {iso(day)} but "
            f"{population[county]:,.0f} people. Check `counts`, `count` and `population_unit`."
        )
    expected = population * totals.sum() / population.sum()
    if len(empty := np.flatnonzero((totals == 0) & (expected > _EXPECTED_CASES))):
        table.note(
            f"no cases at all in {roster.names(empty)}, where the region's rate would give "
            "hundreds. If they are reported under another name, `merge` them with it, or `drop` "
            "them if its population includes theirs.",
            warning=True,
        )


def _warn_of_silence(
    table: Table, roster: Roster, reports: Reports, totals: Floats, day: int
) -> None:
    ever = reports.county[~np.isnan(reports.values).all(axis=0)]
    if len(blank := np.setdiff1d(reports.county, ever)):
        table.note(f"every count for {roster.names(blank)} is blank: taken as 0.", warning=True)
    reporting = reports.county[~np.isnan(reports.values[day - reports.first_day])]
    if len(silent := np.setdiff1d(np.flatnonzero(totals), reporting)):
        table.note(
            f"no report on the start date, {iso(day)}, from {roster.names(silent)}.", warning=True
        )


def _warn_of_empty_start(table: Table, roster: Roster, change: Floats) -> None:
    """Hidden cases are worked out from the start date's new cases alone."""
    remedy = "and so no hidden cases. Choose another `start`, or set smooth = true."
    if not (change > 0).any():
        table.note(f"there are no new cases on the start date, {remedy}", warning=True)
    elif len(corrected := np.flatnonzero(change < 0)):
        table.note(
            f"a correction leaves no new cases on the start date in {roster.names(corrected)}, "
            f"{remedy}",
            warning=True,
        )


def _warn_of_spikes(table: Table, roster: Roster, new: Floats) -> None:
    """`new` ends with the start date."""
    if len(new) < 4:
        return
    if len(spiking := np.flatnonzero(new[-1] > _SPIKE * new[:-1].max(axis=0) + _BACKLOG)):
        table.note(
            f"the start date's count in {roster.names(spiking)} is over {_SPIKE} times any of the "
            "days before, and it alone sets the hidden cases. If it is a backlog or a code, "
            "choose another `start`.",
            warning=True,
        )
