"""A case file to a history of new cases, with an account of what was repaired."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from harness.arrays import Floats
from harness.data.inputs.history import by_day, is_cumulative, running_totals, without_falls
from harness.data.inputs.layouts import Reports, gather, read_entries, read_patients
from harness.data.inputs.left_out import account_for_places
from harness.data.joins.roster import Roster
from harness.data.region import EMPTY_START, SPIKE_AT_START, Note
from harness.data.spec import RegionSpec
from harness.data.tables import headings
from harness.data.tables.dates import iso
from harness.data.tables.names import counted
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
    """(periods + 1, counties) running totals, which may still fall. Row 0 is before the history."""

    def day(self, row: int) -> int:
        """The day of a row of `totals`. In a cumulative file, row 0 is the first report."""
        return self.reports.day(row - (not self.cumulative))


def read_cases(table: Table, roster: Roster, counts: str | None) -> Reported:
    if counts == "patients":
        (entries, reports), cumulative = read_patients(table, roster), False
    else:
        entries = read_entries(table, roster, headings.COUNT)
        reports = gather(entries)
        if np.isnan(reports.values).all():
            raise table.error("every count is blank. Name the column of cases with `count`.")
        cumulative = is_cumulative(table, reports, entries.heading, counts)
    totals = running_totals(table, reports, len(roster.counties), cumulative)
    account_for_places(entries, cumulative, totals[-1].sum())
    if not cumulative:
        totals = np.vstack([np.zeros(len(roster.counties)), totals])
    if reports.period > 1:
        table.note(
            "each week's cases are spread evenly over its seven days, and are known only once "
            "the week has ended."
        )
    return Reported(table, roster, reports, cumulative, totals)


def cases_at_start(file: Reported, spec: RegionSpec, notes: list[Note]) -> Cases:
    """The history as it stood on `spec.start`. What is worth saying of it is added to `notes`."""
    table, roster, reports = replace(file.table, notes=notes), file.roster, file.reports
    start = _start(table, file, spec.start)
    row = (start.toordinal() - file.day(0)) // reports.period
    totals = without_falls(file.totals, row)
    _note_corrections(table, file.totals)
    _note_beginning(table, totals[0], file.day(0), file.cumulative)
    if file.cumulative:
        _warn_of_backlogs(table, roster, reports, totals)
    _check_totals(table, roster, totals[row], file.day(row))
    _warn_of_silence(table, roster, reports, totals[row], file.day(row))
    if not spec.smooth:
        _warn_of_empty_start(table, roster, file.totals[row] - file.totals[row - 1])
        _warn_of_spikes(table, roster, np.diff(totals[max(0, row - 8) : row + 1], axis=0))
    new = by_day(np.diff(totals, axis=0), reports.period)
    return Cases(dt.date.fromordinal(file.day(0) + 1), start, new, totals[0].copy())


def _start(table: Table, file: Reported, start: dt.date | None) -> dt.date:
    reports, first, last = file.reports, file.day(1), file.day(len(file.totals) - 1)
    if last < first:
        raise table.error(
            f"has running totals for {iso(last)} only, which do not show that day's new "
            "cases. Give at least two dates."
        )
    if start is None:
        row = np.flatnonzero(~np.isnan(reports.values).all(axis=1))[-1]
        start = dt.date.fromordinal(max(reports.day(row), first))
        table.note(f"`start` is the last date with a report, {start}.")
    if not first <= start.toordinal() <= last:
        raise table.error(
            f"gives new cases from {iso(first)} to {iso(last)}, but region.start "
            f"is {start}. Choose a start within those dates."
        )
    if days := (start.toordinal() - first) % reports.period:
        table.note(
            f"`start` is in mid-week, so the last cases known are those of the week that ended on "
            f"{iso(start.toordinal() - days)}. The days since are taken to be like that week's.",
            warning=True,
        )
    return start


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
    reporting = reports.county[
        ~np.isnan(reports.values[(day - reports.first_day) // reports.period])
    ]
    if len(silent := np.setdiff1d(np.flatnonzero(totals), reporting)):
        table.note(
            f"no report on the start date, {iso(day)}, from {roster.names(silent)}.", warning=True
        )


def _warn_of_empty_start(table: Table, roster: Roster, change: Floats) -> None:
    """Hidden cases are worked out from the start date's new cases alone."""
    if not (change > 0).any():
        table.note(f"there are no new cases on the start date, {EMPTY_START}", warning=True)
    elif len(corrected := np.flatnonzero(change < 0)):
        table.note(
            f"a correction leaves no new cases on the start date in {roster.names(corrected)}, "
            f"{EMPTY_START}",
            warning=True,
        )


def _warn_of_spikes(table: Table, roster: Roster, new: Floats) -> None:
    """`new` ends with the start date."""
    if len(new) < 4:
        return
    if len(spiking := np.flatnonzero(new[-1] > _SPIKE * new[:-1].max(axis=0) + _BACKLOG)):
        table.note(
            f"the start date's count in {roster.names(spiking)} is over {_SPIKE} times any of the "
            f"days before, {SPIKE_AT_START}",
            warning=True,
        )
