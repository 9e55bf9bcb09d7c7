"""Counts by county and day, from any of three layouts: long, dates as rows, dates as columns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from harness.arrays import Floats
from harness.data import headings
from harness.data.dates import is_date, iso, read_date_column, read_date_headers
from harness.data.join import Matches, Roster, find_place_columns, match, no_match_error
from harness.data.limits import MAX_DAYS
from harness.data.names import is_total, words
from harness.data.numeric import looks_numeric, read_numbers
from harness.data.places import Place, PlaceColumns, read_places
from harness.data.repeats import check_no_total, first_repeat, repeat_error, summed_columns
from harness.data.sheet import Indices
from harness.data.table import Table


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
    table = _without_total_rows(table, date)
    others = [column for column in table.columns if column != date]
    columns = find_place_columns(table, roster, others)
    is_wide = not getattr(table.options, "count", None) and _heads_counties(table, roster, columns)
    if is_wide:
        return _dates_as_rows(table, roster, date)
    if columns is None:
        labels = [table.labels(c)[1] for c in others if not looks_numeric(table, c)]
        raise no_match_error(table, max(labels or [table.headers[1:]], key=len), roster)
    return _long(table, roster, columns, date, count_headings)


def gather(entries: Entries) -> Reports:
    """The entries that belong to the region, with at most one for each series and day."""
    table, shape = entries.table, entries.values.shape
    group = table.groups(summed_columns(table))[:, None]
    rows, columns = np.nonzero(np.broadcast_to(entries.matches.member[entries.place] >= 0, shape))
    place, day = (np.broadcast_to(a, shape)[rows, columns] for a in (entries.place, entries.day))
    series, _ = pd.factorize(entries.matches.part[place] * (group.max() + 1) + group[rows, 0])
    first_day, last_day = int(day.min()), int(day.max())
    if last_day - first_day >= MAX_DAYS:
        raise table.error(
            f"its dates run from {iso(first_day)} to {iso(last_day)}, and the limit is "
            f"{MAX_DAYS:,} days. Correct the date that is wrong, or keep fewer rows."
        )
    if pair := first_repeat(series * MAX_DAYS + day - first_day):
        subject = f"{str(entries.matches.places[place[pair[0]]])!r} on {iso(day[pair[0]])}"
        first, second = map(int, rows[list(pair)])
        if first == second:
            headers = [table.headers[entries.value_columns[c]] for c in columns[list(pair)]]
            raise table.error(f"the columns {headers} both give {subject}. Remove one.")
        raise repeat_error(table, (first, second), subject, set(entries.value_columns))
    counts = entries.values[rows, columns]
    check_no_total(table, np.bincount(rows, np.nan_to_num(counts), len(table)).astype(float))
    values = np.full((last_day - first_day + 1, series.max() + 1), np.nan)
    values[day - first_day, series] = counts
    county = np.empty(values.shape[1], dtype=np.intp)
    county[series] = entries.matches.county[place]
    return Reports(first_day, values, county)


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


def _without_total_rows(table: Table, date: int) -> Table:
    """Spreadsheets end in a row of totals that has no date."""
    cells = [table.cell(-1, column) for column in table.columns]
    if len(table) > 1 and not is_date(cells[date], serial=True) and any(map(is_total, cells)):
        table.note(f"left out the totals on {table.line(-1)}.")
        return table.only(slice(-1))
    return table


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
    count = table.find("count", usual)
    if count is None:
        others = [c for c in table.columns if c not in (*columns, date, *summed_columns(table))]
        others = [c for c in others if c not in table.recognised(headings.POPULATION)]
        others = [c for c in others if table.headers[c] and looks_numeric(table, c)]
        if len(others) != 1:
            raise table.ask_for_column("count", others)
        count = others[0]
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
    columns = columns or PlaceColumns(others[0])
    table.note(f"read with a column for each of {len(dated):,} dates.")
    table.note_columns(**columns._asdict())
    place, places = read_places(table, columns)
    matches = match(table, places, roster)
    day = read_date_headers(table, dated)
    values = read_numbers(table, dated, "count")
    return Entries(table, matches, dated, values, place[:, None], day[None, :])
