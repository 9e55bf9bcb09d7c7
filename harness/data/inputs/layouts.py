"""Counts by county and day, from any of three layouts: long, dates as rows, dates as columns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from harness.arrays import Floats
from harness.data.joins.join import Matches, match
from harness.data.joins.join_columns import find_place_columns, no_county_column
from harness.data.joins.places import Place, PlaceColumns, read_places
from harness.data.joins.repeats import (
    check_no_total,
    first_repeat,
    repeat_error,
    summed_columns,
    summed_groups,
    sums_all,
)
from harness.data.joins.roster import Roster
from harness.data.limits import MAX_CELLS, MAX_DAYS
from harness.data.tables import headings
from harness.data.tables.dates import is_date, iso, read_date_column, read_date_headers
from harness.data.tables.names import counted, is_total, words
from harness.data.tables.numeric import is_missing, looks_numeric, read_numbers, value_column
from harness.data.tables.sheet import Indices
from harness.data.tables.table import Table
from harness.errors import InputError

_MOST_UNDATED = 0.05


@dataclass(frozen=True)
class Entries:
    """The counts of a file. `place` and `day` broadcast against `values`: (rows, columns)."""

    table: Table
    matches: Matches
    value_columns: list[int]
    values: Floats
    place: Indices
    day: Indices
    heading: str = ""
    """Of the column of counts, in the long layout."""


@dataclass(frozen=True)
class Reports:
    """A series is what is reported as one figure: a county, a part of one, or an age group."""

    first_day: int
    values: Floats
    """(days, series), NaN where there is no report."""
    county: Indices
    """Of each series."""


def read_entries(table: Table, roster: Roster, count_headings: Sequence[str]) -> Entries:
    dated = [c for c in table.columns if is_date(table.headers[c])]
    is_long = any(getattr(table.options, option) for option in ("date", "count"))
    date = None if dated and not is_long else _date_column(table)
    if date is None:
        dated = dated or [c for c in table.columns if is_date(table.headers[c], serial=True)]
        return _dates_as_columns(table, roster, dated)
    table = _without_undated_rows(table, date)
    others = [column for column in table.columns if column != date]
    columns = find_place_columns(table, roster, others)
    is_wide = not getattr(table.options, "count", None) and _heads_counties(table, roster, columns)
    if is_wide:
        return _dates_as_rows(table, roster, date)
    if columns is None:
        raise no_county_column(table, roster, others)
    return _long(table, roster, columns, date, count_headings)


def gather(entries: Entries) -> Reports:
    """The entries that belong to the region, as one figure for each series and day."""
    table, shape = entries.table, entries.values.shape
    rows, columns = np.nonzero(np.broadcast_to(entries.matches.member[entries.place] >= 0, shape))
    place, day = (np.broadcast_to(a, shape)[rows, columns] for a in (entries.place, entries.day))
    part, first_day = entries.matches.part[place], int(day.min())
    series, _ = pd.factorize(part * len(table) + summed_groups(table)[rows])
    days = _count_days(table, first_day, int(day.max()))
    if pair := first_repeat(series * days + day - first_day):
        subject = f"{str(entries.matches.places[place[pair[0]]])!r} on {iso(day[pair[0]])}"
        raise _repeat_error(entries, rows[list(pair)], columns[list(pair)], subject)
    check_no_total(table, np.nansum(entries.values, axis=1), _row_subjects(entries))
    if sums_all(table):
        series, _ = pd.factorize(part)
    county = np.empty(series.max() + 1, dtype=np.intp)
    county[series] = entries.matches.county[place]
    if days * len(county) > MAX_CELLS:
        raise table.error(
            f"`sum_over` splits the counts into {len(county):,} series, too many to hold. "
            'Add the rows up as they are read, with sum_over = "*".'
        )
    values = _sums((day - first_day, series), entries.values[rows, columns], (days, len(county)))
    return Reports(first_day, values, county)


def _sums(cells: tuple[Indices, Indices], counts: Floats, shape: tuple[int, int]) -> Floats:
    """The counts added into their cells; NaN where a cell gets none."""
    known = ~np.isnan(counts)
    flat = np.ravel_multi_index(cells, shape)[known]
    sums = np.full(shape[0] * shape[1], np.nan)
    sums[flat] = 0.0
    np.add.at(sums, flat, counts[known])
    return sums.reshape(shape)


def _count_days(table: Table, first: int, last: int) -> int:
    if last - first >= MAX_DAYS:
        raise table.error(
            f"its dates run from {iso(first)} to {iso(last)}, and the limit is "
            f"{MAX_DAYS:,} days. Correct the date that is wrong, or keep fewer rows."
        )
    return last - first + 1


def _repeat_error(entries: Entries, rows: Indices, columns: Indices, subject: str) -> InputError:
    table, (first, second) = entries.table, map(int, rows)
    if first == second:
        headers = [table.headers[entries.value_columns[column]] for column in columns]
        return table.error(f"the columns {headers} both give {subject}. Remove one.")
    return repeat_error(table, (first, second), subject, set(entries.value_columns))


def _row_subjects(entries: Entries) -> Indices:
    """Equal for the rows that are about the same places and days."""
    subjects = entries.place[:, 0] * (entries.day.max() + 1) + entries.day[:, 0]
    return np.broadcast_to(subjects, len(entries.table))


def _date_column(table: Table) -> int | None:
    if given := getattr(table.options, "date", None):
        return table.column(given)
    usual = table.recognised(headings.DATE)
    found = [c for c in table.columns if _holds_dates(table, c, serial=c in usual)]
    exact = [c for c in found if words(table.headers[c]) == "date"]
    if len(exact) == 1 or len(found) == 1:
        return (exact or found)[0]
    if found and all(table.cells([c]) == table.cells(found[:1]) for c in found):
        return found[0]
    if found or (getattr(table.options, "count", None) and not usual):
        raise table.ask_for_column("date", found)
    return next(iter(usual), None)


def _holds_dates(table: Table, column: int, serial: bool) -> bool:
    cells = table.sample(column)[::5]
    return sum(is_date(cell, serial=serial) for cell in cells) > len(cells) / 2


def _without_undated_rows(table: Table, date: int) -> Table:
    """Less a last row of totals and a few rows of unknown date. Many such rows are an error."""
    cells = [table.cell(-1, column) for column in table.columns]
    if len(table) > 1 and not is_date(cells[date], serial=True) and any(map(is_total, cells)):
        table.note(f"left out the totals on {table.line(-1)}.")
        table = table.only(slice(-1))
    which, labels = table.labels(date)
    undated = np.array([is_missing(label) for label in labels])[which]
    if not 0 < undated.mean() <= _MOST_UNDATED:
        return table
    table.note(
        f"left out {counted(undated.sum(), 'row')} with no date, "
        f"first on {table.line(int(undated.argmax()))}.",
        warning=True,
    )
    return table.only(~undated)


def _heads_counties(table: Table, roster: Roster, columns: PlaceColumns | None) -> bool:
    """Whether the headings name counties. A county can be called "State" or "Canton"."""
    named = {n for header in table.headers for n in roster.members.find(header)}
    if columns is None:
        return bool(named)
    given = any(getattr(table.options, option) for option in ("county", "code"))
    return not given and len(named) > max(3, len(table.headers) / 2)


def _long(
    table: Table, roster: Roster, columns: PlaceColumns, date: int, usual: Sequence[str]
) -> Entries:
    taken = {*columns, date, *summed_columns(table), *table.recognised(headings.POPULATION)}
    count = value_column(table, "count", usual, taken)
    table.note_columns(**columns._asdict(), date=date, count=count)
    place, places = read_places(table, columns)
    matches = match(table, places, roster)
    day = read_date_column(table, date)
    values = read_numbers(table, [count], "count")
    heading = table.headers[count]
    return Entries(table, matches, [count], values, place[:, None], day[:, None], heading)


def _dates_as_rows(table: Table, roster: Roster, date: int) -> Entries:
    named = [c for c in table.columns if table.headers[c] and c != date]
    named = [c for c in named if c not in summed_columns(table)]
    named = [c for c in named if roster.members.find(table.headers[c]) or looks_numeric(table, c)]
    table.note(f"read with a row for each date in {table.headers[date]!r} and a column per county.")
    matches = match(table, [Place(table.headers[column]) for column in named], roster)
    day = read_date_column(table, date)
    values = read_numbers(table, named, "count")
    return Entries(table, matches, named, values, np.arange(len(named))[None, :], day[:, None])


def _dates_as_columns(table: Table, roster: Roster, dated: list[int]) -> Entries:
    if not dated:
        raise table.ask_for_column("date")
    # A numeric column among the dates is a mistyped date, which must not pass for a missing day.
    amid = set(range(dated[0], dated[-1])) - set(dated)
    dated = sorted([*dated, *(c for c in amid if table.headers[c] and looks_numeric(table, c))])
    others = sorted(set(table.columns) - set(dated))
    columns = find_place_columns(table, roster, others)
    if columns is None and not others:
        raise table.error("has no column of counties. Add one; rows are never joined by position.")
    if columns is None and len(others) > 1:
        raise no_county_column(table, roster, others)
    columns = columns or PlaceColumns(others[0])
    table.note(f"read with a column for each of {len(dated):,} dates.")
    table.note_columns(**columns._asdict())
    place, places = read_places(table, columns)
    matches = match(table, places, roster)
    day = read_date_headers(table, dated)
    values = read_numbers(table, dated, "count")
    return Entries(table, matches, dated, values, place[:, None], day[None, :])
