"""Rows that are about the same thing. They are added up only over the columns of `sum_over`."""

import numpy as np
import pandas as pd

from harness.arrays import Floats
from harness.data.names import is_total, some
from harness.data.numeric import looks_numeric
from harness.data.places import first_rows
from harness.data.sheet import Indices
from harness.data.table import Table
from harness.errors import InputError


def summed_columns(table: Table) -> list[int]:
    return [table.column(heading) for heading in getattr(table.options, "sum_over", ())]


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
        return table.error(f"{text}No other column tells the two apart. Remove one.", second)
    header, value = table.headers[differing[0]], table.cell(first, differing[0])
    where = table.setting("where", f'{{ "{header}" = "{value}" }}')
    text += f"The rows differ in {some(repr(table.headers[c]) for c in differing)}. "
    text += f"Keep one kind of row, as in {where}"
    if hasattr(table.options, "sum_over"):
        text += f', or, if none is a total of the others, add them with sum_over = "{header}"'
    return table.error(f"{text}.", second)


def check_no_total(table: Table, values: Floats) -> None:
    """Refuse to add up a column in which one kind of row is the total of the others."""
    for column in summed_columns(table):
        which, labels = table.labels(column)
        sums = np.bincount(which, np.nan_to_num(values))
        largest = int(sums.argmax())
        rest = sums.sum() - sums[largest]
        # Two groups of equal size are likelier to be the sexes than one group and its total.
        is_sum = len(labels) > 2 and rest > 0 and abs(sums[largest] - rest) <= 0.02 * rest
        named = [n for n, label in enumerate(labels) if is_total(label) and len(labels) > 1]
        for total in named or [largest] * bool(is_sum):
            where = table.setting("where", f'{{ "{table.headers[column]}" = "{labels[total]}" }}')
            raise table.error(
                f"the rows with {labels[total]!r} seem to be the total of the others, so "
                f"`sum_over` would count everyone twice. Use them alone: {where}.",
                int(first_rows(which)[total]),
                column,
            )
        table.note(f"added up the rows for {table.headers[column]} = {some(labels, 12)}.")
