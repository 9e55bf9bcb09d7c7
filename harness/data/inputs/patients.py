"""Lists with a row for each patient: telling them from counts, and keeping only their counts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from harness.data.joins.join import Matches, match
from harness.data.joins.places import Place, PlaceColumns, first_rows, read_places
from harness.data.joins.repeats import first_repeat, summed_columns
from harness.data.joins.roster import Roster
from harness.data.tables import headings
from harness.data.tables.numeric import is_row_number, looks_numeric
from harness.data.tables.sheet import Indices
from harness.data.tables.table import Table
from harness.errors import InputError

_REMEDY = 'If each row is one patient, set counts = "patients" under [region].'


def count_candidates(table: Table, taken: Sequence[int | None]) -> list[int]:
    """The columns of numbers that are not ages, row numbers or the like."""
    others = set(table.columns) - {*taken, *table.parts, *table.recognised(headings.NOT_COUNT)}
    return [c for c in sorted(others) if table.headers[c] and looks_numeric(table, c)]


def no_counts(table: Table) -> InputError:
    """It quotes no cell, since the file may be about people."""
    return table.error(
        f"has no column of counts. {_REMEDY} Otherwise name it: {table.setting('count', 'COLUMN')}."
    )


def check_not_patients(
    table: Table, roster: Roster, columns: PlaceColumns, date: int, usual: Sequence[str]
) -> None:
    """Stop where a county has several rows for one date, and no column is surely a count."""
    given, subject = getattr(table.options, "count", None), [date, *columns.used]
    if table.key != "cases" or (not given and table.recognised(usual)):
        return
    candidates = [c for c in count_candidates(table, subject) if not is_row_number(table, c)]
    if given and (
        table.column(given) in candidates or not looks_numeric(table, table.column(given))
    ):
        return
    place, places = read_places(table, columns)
    in_region = np.array([bool(roster.find(p.code) or roster.find(p.name)) for p in places])
    if not first_repeat(table.only(in_region[place]).groups(subject)):
        return
    if given:
        raise table.error(
            f"holds ages, codes or row numbers, not counts. {_REMEDY} Then remove `count`.",
            column=table.column(given),
        )
    if not set(candidates) - set(summed_columns(table)):
        raise no_counts(table)
    if not getattr(table.options, "sum_over", None):
        raise table.error(
            f"has several rows for one county and date. {_REMEDY} If a column holds counts, "
            f"name it: {table.setting('count', 'COLUMN')}."
        )


def match_patients(table: Table, columns: PlaceColumns, roster: Roster) -> tuple[Indices, Matches]:
    """Each row's place. Places are known by their line, as a stray cell may be a person's name."""
    place, places = read_places(table, columns)
    try:
        matches = match(replace(table, notes=[]), places, roster)
    except InputError as error:
        if str(error).startswith("region."):  # about the scenario's own words
            raise
        raise table.error(
            "its places match no county, or one of them fits two. Cells of a list of patients "
            "are not shown. Name the columns to join by with `county`, `code` or `state`."
        ) from None
    lines = [Place(f"the place on {table.line(row)}") for row in first_rows(place)]
    for number in np.flatnonzero(matches.member >= 0):
        lines[number] = Place(roster.counties[matches.county[number]])
    return place, replace(matches, places=lines)
