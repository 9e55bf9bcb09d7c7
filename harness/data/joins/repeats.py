"""Rows that are about the same thing. They are added up only over the columns of `sum_over`."""

import numpy as np
import pandas as pd

from harness.arrays import Floats
from harness.data.joins.places import first_rows
from harness.data.tables.names import is_total, some, words
from harness.data.tables.numeric import looks_numeric
from harness.data.tables.sheet import Indices
from harness.data.tables.table import Table
from harness.errors import InputError


def sums_all(table: Table) -> bool:
    return "*" in getattr(table.options, "sum_over", ())


def summed_columns(table: Table) -> list[int]:
    headings = getattr(table.options, "sum_over", ())
    return [table.column(heading) for heading in headings if heading != "*"]


def summed_groups(table: Table) -> Indices:
    """A number for each row. Rows about one subject are added up if their numbers differ."""
    return np.arange(len(table)) if sums_all(table) else table.groups(summed_columns(table))


def first_repeat(keys: Indices) -> tuple[int, int] | None:
    """The positions of the first two equal keys."""
    repeated = pd.Index(keys).duplicated()
    if not repeated.any():
        return None
    later = int(repeated.argmax())
    return int(np.argmax(keys == keys[later])), later


def repeat_error(table: Table, rows: tuple[int, int], subject: str, values: set[int]) -> InputError:
    """Say how two rows about one `subject` differ, other than in the columns of `values`."""
    first, second = rows
    differing = [
        column
        for column in table.columns
        if column not in values and table.cell(first, column) != table.cell(second, column)
    ]
    # Labels, and numbers with few values such as age bands, tell rows apart; measures do not.
    differing.sort(key=lambda c: (looks_numeric(table, c), len(table.labels(c)[1])))
    text = f"{subject} is also on {table.line(first)}. "
    if not differing:
        both = ', or add such rows up with sum_over = "*"' * hasattr(table.options, "sum_over")
        return table.error(f"{text}No other column tells the two apart. Remove one{both}.", second)
    header, value = table.headers[differing[0]], table.cell(first, differing[0])
    where = table.setting("where", f'{{ "{header}" = "{value}" }}')
    text += f"The rows differ in {some(repr(table.headers[c]) for c in differing)}. "
    text += f"Keep one kind of row, as in {where}"
    are_namesakes = {"state", "province"} & set(words(header).split())
    if hasattr(table.options, "sum_over") and not are_namesakes:
        text += f', or, if none is a total of the others, add them with sum_over = "{header}"'
    if hasattr(table.options, "county"):
        text += ". If they are different counties, name a `county`, `code` or `state` column"
    return table.error(f"{text}.", second)


def check_no_total(table: Table, values: Floats, subjects: Indices) -> None:
    """Refuse to add up rows about one subject if one kind of row is the total of the others."""
    if sums_all(table):
        table.note("added up all repeated rows, without a check that none is a total.")
    for column in summed_columns(table):
        which, labels = table.labels(column)
        total = _total_kind(labels, which, np.nan_to_num(values), subjects)
        if total is not None:
            where = table.setting("where", f'{{ "{table.headers[column]}" = "{labels[total]}" }}')
            raise table.error(
                f"the rows with {labels[total]!r} seem to be the total of the others, so "
                f"`sum_over` would count everyone twice. Use them alone: {where}.",
                int(first_rows(which)[total]),
                column,
            )
        table.note(f"added up the rows for {table.headers[column]} = {some(labels, 12)}.")


def _total_kind(labels: list[str], which: Indices, values: Floats, subjects: Indices) -> int | None:
    named = [number for number, label in enumerate(labels) if is_total(label)]
    if len(labels) < 3 or named:  # of two equal kinds, neither need be a total
        return named[0] if named and len(labels) > 1 else None
    largest = int(np.bincount(which, values).argmax())
    subject, _ = pd.factorize(subjects)
    own, rest = (np.bincount(subject, values * m) for m in (which == largest, which != largest))
    # A total may also hold a few people whose age or sex is unknown.
    is_sum = (own >= rest * (1 - 1e-9)) & (own <= 1.05 * rest)
    return largest if (rest > 0).any() and is_sum[rest > 0].mean() >= 0.8 else None
