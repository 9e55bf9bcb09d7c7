"""Rows that are about the same thing. They are added up only over the columns of `sum_over`."""

import json
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from harness.arrays import Floats
from harness.data.joins.places import first_rows, state_column
from harness.data.tables.names import is_total, some
from harness.data.tables.numeric import is_row_number, looks_numeric
from harness.data.tables.sheet import Indices
from harness.data.tables.table import Table
from harness.errors import InputError

_MOST_COLUMNS_TRIED = 30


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


class Subjects(NamedTuple):
    """What each row of a table is about. Two rows repeat if they agree in `county` and `detail`."""

    county: Indices
    """Negative for a row that is not used."""
    detail: Indices | int
    """Such as its day."""
    figures: Floats
    figure_columns: Collection[int]


def repeat_error(table: Table, rows: tuple[int, int], name: str, subjects: Subjects) -> InputError:
    """Say what tells apart two `rows` about `name`, giving no setting that may be wrong."""
    first, second = rows
    used = subjects.county >= 0
    keys = pd.factorize((subjects.county * (np.max(subjects.detail) + 1) + subjects.detail)[used])[
        0
    ]
    kept, figures = table.only(used), np.nan_to_num(subjects.figures[used])
    text = f"{name} is also on {table.line(first)}. "
    state = state_column(table, None)
    if state is not None and table.cell(first, state) != table.cell(second, state):
        states = " and ".join(repr(table.cell(row, state)) for row in rows)
        text += f"The rows are in different states, {states}. "
        return table.error(text + _state_advice(kept, state, subjects.county[used]), second)
    columns = _telling_columns(kept, keys, subjects.figure_columns)
    if not columns:
        both = ' If both count, set sum_over = "*".' * hasattr(table.options, "sum_over")
        text += f"No other column tells such rows apart. If one is a mistake, remove it.{both}"
        return table.error(text, second)
    text += f"Such rows differ in {some(repr(table.headers[c]) for c in columns)}. "
    return table.error(text + _kind_advice(kept, columns, keys, figures), second)


def _state_advice(table: Table, column: int, county: Indices) -> str:
    """Name a state only if it alone has all of the region's counties."""
    which, labels = table.labels(column)
    if len(complete := _complete_kinds(which, county)) == 1:
        where = _where(table, column, labels[complete[0]])
        return f"Only {labels[complete[0]]!r} has all the region's counties. Keep it: {where}."
    return (
        "Give the county table a `state` or `code` column that this one shares, or keep the "
        f"region's state: {_where(table, column, 'STATE')}."
    )


def _telling_columns(table: Table, keys: Indices, skipped: Collection[int]) -> list[int]:
    """The fewest columns that tell all repeated rows apart; none if no columns do."""
    repeated = np.bincount(keys)[keys] > 1
    others = [c for c in table.columns if c not in skipped and table.headers[c]]
    others = [c for c in others if not is_row_number(table, c)][:_MOST_COLUMNS_TRIED]
    table, keys = table.only(repeated), keys[repeated]
    # Labels, and numbers with few values such as age bands, tell rows apart; measures do not.
    others.sort(key=lambda c: (looks_numeric(table, c), len(table.labels(c)[1])))

    def suffice(columns: list[int]) -> bool:
        return not first_repeat(table.groups(columns) * (keys.max() + 1) + keys)

    chosen = next((others[:n] for n in range(len(others) + 1) if suffice(others[:n])), [])
    for column in reversed(chosen):
        if suffice(fewer := [other for other in chosen if other != column]):
            chosen = fewer
    return sorted(chosen)


def _kind_advice(table: Table, columns: list[int], keys: Indices, figures: Floats) -> str:
    for column in columns:
        which, labels = table.labels(column)
        rest = table.groups(c for c in columns if c != column) * (keys.max() + 1) + keys
        if (total := _total_kind(labels, which, figures, rest)) is not None:
            where = _where(table, column, labels[total])
            return f"Those with {labels[total]!r} seem to be the total. Use them alone: {where}."
    values = some(map(repr, table.labels(columns[0])[1]), 8)
    text = (
        f"To keep one kind of row, set {_where(table, columns[0], 'VALUE')} with one of {values}."
    )
    are_copies = np.array_equal(figures, figures[first_rows(keys)][keys])
    if hasattr(table.options, "sum_over") and not are_copies:
        summed = json.dumps([table.headers[c] for c in columns], ensure_ascii=False)
        summed = summed[1:-1] if len(columns) == 1 else summed
        text = f"If they are parts of one figure, add them with sum_over = {summed}. {text}"
    if hasattr(table.options, "county"):
        text += " If they are different counties, name a `county`, `code` or `state` column."
    return text


def _complete_kinds(which: Indices, county: Indices) -> Indices:
    """The kinds of row that between them have every county."""
    kinds, _ = np.divmod(np.unique(which * (county.max() + 1) + county), county.max() + 1)
    return np.flatnonzero(np.bincount(kinds) == len(np.unique(county)))


def _where(table: Table, column: int, value: str) -> str:
    """A `where` that keeps what the table's own does, and also only `value` in `column`."""
    kept = {key: own[0] if len(own) == 1 else own for key, own in table.options.where.items()}
    pairs = (
        " = ".join(json.dumps(side, ensure_ascii=False) for side in pair)
        for pair in (kept | {table.headers[column]: value}).items()
    )
    return table.setting("where", f"{{ {', '.join(pairs)} }}")


def check_no_total(table: Table, values: Floats, subjects: Indices) -> None:
    """Refuse to add up rows about one subject if one kind of row is the total of the others."""
    if sums_all(table):
        table.note("added up all repeated rows, without a check that none is a total.")
    for column in summed_columns(table):
        which, labels = table.labels(column)
        total = _total_kind(labels, which, np.nan_to_num(values), subjects)
        if total is not None:
            where = _where(table, column, labels[total])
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
