"""A date or a code that a file keeps in several columns, joined into one more column."""

import re
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from harness.data.tables import headings
from harness.data.tables.names import words
from harness.data.tables.numeric import is_missing
from harness.data.tables.table import Table

_US_COUNTY_DIGITS = 3


def with_named_parts(table: Table) -> Table:
    """The table with a column for each `date` or `code` option that lists several."""
    for option, join in (("date", with_date), ("code", with_code)):
        if len(given := getattr(table.options, option, None) or ()) > 1:
            table = join(table, [table.column(heading) for heading in given])
    return table


def with_date(table: Table, columns: Sequence[int]) -> Table:
    """A column headed "year" comes first, then "month"; the others keep their order.

    A date that lacks a part is blank.
    """
    rank = {column: n for n, column in enumerate(table.recognised(headings.YEAR + headings.MONTH))}
    ordered = sorted(columns, key=lambda c: rank.get(c, len(table.headers)))
    parts = [_whole_numbers(table, column) for column in ordered]
    joined = pc.binary_join_element_wise(*parts, "-")
    return table.with_column(columns, pc.replace_substring_regex(joined, "^(-.*|.*--.*|.*-)$", ""))


def with_code(table: Table, columns: Sequence[int]) -> Table:
    """Each part after the first regains the leading zeros that a spreadsheet strips."""
    parts = [_whole_numbers(table, column) for column in columns]
    is_us = "state" in words(table.headers[columns[0]]) and len(columns) == 2
    for n, part in enumerate(parts[1:], 1):
        width = pc.max(pc.utf8_length(part.filter(pc.ascii_is_decimal(part)))).as_py() or 0
        is_county = is_us and "county" in words(table.headers[columns[n]])
        if is_county and holds_digits(table, columns[n], _US_COUNTY_DIGITS):
            width = _US_COUNTY_DIGITS
        is_padded = pc.and_(pc.not_equal(parts[0], ""), pc.match_substring_regex(part, r"^\d*$"))
        parts[n] = pc.if_else(is_padded, pc.utf8_lpad(part, width, "0"), part)
    return table.with_column(columns, pc.binary_join_element_wise(*parts, ""))


def with_census_code(table: Table) -> Table:
    """The US Census Bureau's STATE and COUNTY are two halves of a code, and neither is a name."""
    halves = [
        next((c for c in table.recognised(usual) if holds_digits(table, c, most)), None)
        for usual, most in ((headings.STATE_PART, 2), (headings.COUNTY_PART, _US_COUNTY_DIGITS))
    ]
    columns = [column for column in halves if column is not None]
    if len(columns) < 2 or table.parts or not hasattr(table.options, "code"):
        return table
    return with_code(table, columns)


def holds_digits(table: Table, column: int, most: int) -> bool:
    """Whether the cells are whole numbers of at `most` so many digits. One may be a total."""
    cells = [cell for cell in table.sample(column) if not is_missing(cell)]
    others = sum(not re.fullmatch(rf"\d{{1,{most}}}(\.0+)?", cell) for cell in cells)
    return others <= 1 and others < len(cells) / 2


def _whole_numbers(table: Table, column: int) -> pa.Array:
    """The cells without a trailing `.0`, and with `NA` and the like as blanks among numbers."""
    which, labels = table.labels(column)
    labels = [re.sub(r"^(\d+)\.0+$", r"\1", label) for label in labels]
    if sum(label.isdigit() for label in labels) >= len(labels) / 2:
        labels = ["" if is_missing(label) else label for label in labels]
    return pa.array(labels, pa.string()).take(which)
