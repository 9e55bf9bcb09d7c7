"""Which column of a table says when, and which rows do not say."""

from collections.abc import Callable

import numpy as np

from harness.data.tables import headings
from harness.data.tables.dates import is_date
from harness.data.tables.names import counted, is_total, words
from harness.data.tables.numeric import is_missing
from harness.data.tables.parts import holds_digits, with_date
from harness.data.tables.table import Table
from harness.data.tables.weeks import is_week

_MOST_UNDATED = 0.05


def find_date_column(table: Table) -> tuple[Table, int | None]:
    """Dates are preferred to weeks. The table gains a column if they come in parts."""
    if given := getattr(table.options, "date", None):
        return table, table.column(given)
    usual = table.recognised(headings.DATE)
    found = _holding(table, lambda cell, c: is_date(cell, serial=c in usual))
    if not found and (parts := _date_parts(table)):
        table = with_date(table, parts)
        return table, table.columns[-1]
    found = found or _holding(table, lambda cell, c: is_week(cell, table, table.headers[c]))
    exact = [c for c in found if words(table.headers[c]) == "date"]
    if len(exact) == 1 or len(found) == 1:
        return table, (exact or found)[0]
    if found and all(table.cells([c]) == table.cells(found[:1]) for c in found):
        return table, found[0]
    if found or (getattr(table.options, "count", None) and not usual):
        raise table.ask_for_column("date", found)
    return table, next(iter(usual), None)


def _holding(table: Table, fits: Callable[[str, int], bool]) -> list[int]:
    """The columns in which most cells fit."""
    samples = {column: table.sample(column)[::5] for column in table.columns}
    return [c for c, cells in samples.items() if sum(fits(x, c) for x in cells) > len(cells) / 2]


def _date_parts(table: Table) -> list[int]:
    """The columns of year, month and day, or of year and week, if their headings say so."""
    year, month = (table.recognised(usual)[:1] for usual in (headings.YEAR, headings.MONTH))
    day = [c for c in table.recognised(headings.DAY) if holds_digits(table, c, 2)]
    week = [c for c in table.recognised(headings.WEEK) if holds_digits(table, c, 2)]
    if year and month and len(day) == 1:
        return [*year, *month, *day]
    return [*year, *week] if year and len(week) == 1 else []


def without_undated_rows(table: Table, date: int) -> Table:
    """Less a last row of totals and a few rows of unknown date. Many such rows are an error."""
    cells = [table.cell(-1, column) for column in table.columns]
    is_dated = is_date(cells[date], serial=True) or is_week(cells[date], table, table.headers[date])
    if len(table) > 1 and not is_dated and any(map(is_total, cells)):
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
