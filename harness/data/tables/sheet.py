"""A Sheet: the cells of any file as text, before anything is known about their meaning."""

import datetime as dt
import math
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import chain
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from harness.data.limits import MAX_CELLS
from harness.errors import InputError

Indices = NDArray[np.intp]
BATCH_CELLS = 200_000
_PADDING = " \t\n\xa0\u2009\u200b\u202f\u3000\ufeff"


@dataclass(frozen=True)
class Sheet:
    """Rows of any length, stored end to end in one Arrow array, which keeps large files small.

    A fraction that the source held as a number is written with an exponent (`1.234e0`), so that
    it cannot be taken for text with a thousands separator.
    """

    cells: pa.Array
    starts: Indices
    lengths: Indices
    lines: Indices
    """The line or row of the source at which each row begins, from 1."""
    separator: str | None = None
    shapes: Sequence[Any] | None = None
    """Of each row of a GeoJSON file."""

    def __len__(self) -> int:
        return len(self.starts)

    def row(self, row: int) -> list[str]:
        return self.cells.slice(self.starts[row], self.lengths[row]).to_pylist()

    def take(self, rows: Indices, columns: Sequence[int]) -> pa.Array:
        """A block of cells, row by row. Cells past the end of a short row are blank."""
        wanted = np.asarray(columns, dtype=np.intp)
        absent = (wanted >= self.lengths[rows, None]).ravel()
        positions = (self.starts[rows, None] + wanted).ravel()
        return self.cells.take(pa.array(positions, mask=absent)).fill_null("")

    @cached_property
    def filled(self) -> Indices:
        """The number of cells in each row that are not blank."""
        is_filled = pc.not_equal(self.cells, "").to_numpy(zero_copy_only=False)
        running = np.zeros(len(is_filled) + 1, dtype=np.int32)
        np.cumsum(is_filled, out=running[1:])
        return (running[self.starts + self.lengths] - running[self.starts]).astype(np.intp)


def sheet_from_rows(
    rows: Iterable[tuple[int, list[str]]], name: str, separator: str | None = None
) -> Sheet:
    """From (line number, cells) pairs."""
    chunks, lengths, lines, total = [], array("q"), array("q"), 0
    batch: list[str] = []
    for line, cells in rows:
        lines.append(line)
        lengths.append(len(cells))
        batch += cells
        if len(batch) >= BATCH_CELLS:
            total += len(batch)
            check_cells(max(total, len(lines)), name)
            chunks.append(_trimmed(pa.array(batch, pa.string())))
            batch = []
    chunks.append(_trimmed(pa.array(batch, pa.string())))
    sizes = np.array(lengths, dtype=np.intp)
    starts = np.cumsum(sizes) - sizes
    return Sheet(pa.concat_arrays(chunks), starts, sizes, np.array(lines, np.intp), separator)


def sheet_from_frame(frame: pd.DataFrame, name: str) -> Sheet:
    """The column names as row 0 and the rows from 1. An index that holds labels is kept."""
    check_cells(frame.size, name)
    if _index_has_labels(frame):
        labels = [level or "" for level in frame.index.names]
        repeated = [label for label in labels if label and label in frame.columns]
        frame = frame.drop(columns=repeated).reset_index(names=labels, allow_duplicates=True)
    height, width = len(frame) + 1, frame.shape[1]
    by_column = chain.from_iterable(
        (pa.array([cell_text(header)], pa.string()), _column_text(column))
        for header, column in frame.items()
    )
    cells = pa.concat_arrays([pa.array([], pa.string()), *by_column])
    cells = _trimmed(cells.take(np.arange(height * width).reshape(width, height).T.ravel()))
    rows = np.arange(height)
    return Sheet(cells, rows * width, np.full(height, width), rows)


def check_cells(count: int, name: str) -> None:
    if count > MAX_CELLS:
        raise InputError(
            f"{name}: has more than {MAX_CELLS:,} cells, the most that are read. "
            "Save a copy with only the rows and columns that you need."
        )


def cell_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, tuple):
        return cell_text(value[-1])
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, dt.date):
        return value.isoformat()[:10]
    if isinstance(value, Real | Decimal) and not isinstance(value, Integral):
        return _float_text(float(value))
    return str(value)


def _float_text(value: float) -> str:
    if math.isnan(value):
        return ""
    if value.is_integer():
        return str(int(value))
    return f"{value}e0" if "." in str(value) and "e" not in str(value) else str(value)


def _column_text(column: pd.Series) -> pa.Array:
    if column.dtype.kind in "iuf":
        text = pa.array(column, from_pandas=True).cast(pa.string())
        text = pc.replace_substring_regex(text, r"^(-?\d+\.\d+)$", r"\1e0").fill_null("")
        return text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text
    try:
        codes, values = pd.factorize(column, use_na_sentinel=False)
    except TypeError:  # cells that hold lists
        codes, values = np.arange(len(column)), column
    return pa.array([cell_text(value) for value in values], pa.string()).take(codes)


def _index_has_labels(frame: pd.DataFrame) -> bool:
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        return True
    codes = {str(header).lstrip("0") for header in frame.columns}
    return len(frame) == len(codes) and {str(row).lstrip("0") for row in frame.index} == codes


def _trimmed(cells: pa.Array) -> pa.Array:
    cells = pc.utf8_trim(cells, _PADDING)
    if pc.any(pc.starts_with(cells, '="')).as_py():  # how a CSV keeps zeros from a spreadsheet
        return pc.replace_substring_regex(cells, '^="(.*)"$', r"\1")
    return cells
