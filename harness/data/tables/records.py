"""JSON to a Sheet: find the records in it, and give each of their fields a column."""

import json
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

from harness.data.limits import MAX_NESTING
from harness.data.tables import headings
from harness.data.tables.names import some, words
from harness.data.tables.sheet import Sheet, cell_text, check_cells, sheet_from_rows
from harness.errors import InputError, did_you_mean

Record = dict[str, Any]
_OPENING = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]])')
_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_SPACE = re.compile(r"\s*")


def is_json(text: str, name: str) -> bool:
    return bool(_OPENING.match(text)) or (name.lower().endswith("json") and "{" in text)


def parse_json(text: str, name: str) -> Any:
    """The file's value; or a list of them, where it has one on each line."""
    _check_limits(text, name)

    def without_repeats(pairs: list[tuple[str, Any]]) -> Record:
        if len(record := dict(pairs)) < len(pairs):
            raise InputError(
                f"{name}: an object in it has the same key twice, so one value would be lost. "
                "Remove one, or save the data as a list of records."
            )
        return record

    decoder, values, position = json.JSONDecoder(object_pairs_hook=without_repeats), [], 0
    try:
        while (space := _SPACE.match(text, position)) and space.end() < len(text):
            value, position = decoder.raw_decode(text, space.end())
            values.append(value)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(
            f"{name}: is not valid JSON ({error}). If it is cut short, download it again."
        ) from None
    return values[0] if len(values) == 1 else values


def read_records(data: Any, name: str, wanted: str | None) -> Sheet:
    """`wanted` is the key of the records to read, where the file has several lists of them."""
    if isinstance(data, dict):
        data = _rows_of_object(data, name, wanted)
    if all(isinstance(row, list) for row in data):
        return _sheet(enumerate(data, 1), name)
    if all(isinstance(row, dict) for row in data):
        return sheet_from_records(data, name)
    raise InputError(
        f"{name}: this JSON holds no table. Give a list of records, as in "
        '[{"county": "Essex", "population": 789034}, ...].'
    )


def sheet_from_records(records: Sequence[Record], name: str) -> Sheet:
    """A nested field goes by its own name, or by its dotted path if another has that name too."""
    flat = [dict(_fields(record, ())) for record in records]
    paths = list(dict.fromkeys(chain.from_iterable(flat)))
    check_cells(len(flat) * len(paths), name)
    last, counts = np.unique([path[-1] for path in paths], return_counts=True)
    shared = set(last[counts > 1])
    header = [".".join(path) if path[-1] in shared else path[-1] for path in paths]
    rows = ([record.get(path) for path in paths] for record in flat)
    return _sheet(enumerate(chain([header], rows)), name)


def _check_limits(text: str, name: str) -> None:
    """Before parsing, which would otherwise spend the memory or the stack that they protect."""
    marks = np.frombuffer(_STRING.sub("", text).encode("ascii", "ignore"), dtype=np.uint8)
    check_cells(int(np.count_nonzero(marks == ord(","))), name)
    folded = marks | 0x20  # makes [ and ] the same as { and }
    opens = folded[(folded == ord("{")) | (folded == ord("}"))] == ord("{")
    if np.cumsum(opens.astype(np.int8) * 2 - 1, dtype=np.int32).max(initial=0) > MAX_NESTING:
        raise InputError(
            f"{name}: its brackets nest more than {MAX_NESTING} deep, the most that is read. "
            "Save the data as a list of records."
        )
    check_cells(int(np.count_nonzero(opens)), name)


def _rows_of_object(data: Record, name: str, wanted: str | None) -> list[Any]:
    lists = dict(_lists(data, ""))
    if isinstance(data.get("columns"), list) and "data" in lists:  # pandas' orient="split"
        return [data["columns"], *lists["data"]]
    if wanted and wanted not in lists:
        raise InputError(f"{name}: has no records under {wanted!r}. {did_you_mean(wanted, lists)}")
    if wanted or len(lists) == 1:
        return lists[wanted or next(iter(lists))]
    if "features" in lists:  # ArcGIS, which also lists its fields
        return lists["features"]
    if lists:
        raise InputError(
            f"{name}: has several lists of records ({some(map(repr, lists))}). "
            f'Say which to read: {{ path = "{name}", sheet = "NAME" }}.'
        )
    values = list(data.values())
    if all(isinstance(value, list) and len(value) == len(values[0]) for value in values):
        return [dict(zip(data, row, strict=True)) for row in zip(*values, strict=True)]
    if not all(isinstance(value, dict) for value in values):
        return [data]
    if _known(data) <= _known(values[0]):
        return [{"key": key} | record for key, record in data.items()]
    keys = dict.fromkeys(chain.from_iterable(values))  # an object for each column, as pandas writes
    check_cells(len(keys) * len(data), name)
    has_labels = not all(key.isdigit() and int(key) < len(keys) for key in keys)
    return [
        ({"key": key} if has_labels else {}) | {c: column.get(key) for c, column in data.items()}
        for key in keys
    ]


def _known(record: Record) -> int:
    return sum(words(key) in headings.KNOWN for key in record)


def _lists(data: Record, prefix: str) -> Iterator[tuple[str, list[Any]]]:
    for key, value in data.items():
        if isinstance(value, list) and value and isinstance(value[0], dict | list):
            yield prefix + key, value
        elif isinstance(value, dict):
            yield from _lists(value, f"{prefix}{key}.")


def _fields(record: Record, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, (*path, key))
        else:
            yield (*path, key), value


def _sheet(rows: Iterator[tuple[int, Sequence[Any]]], name: str) -> Sheet:
    try:
        return sheet_from_rows(((line, list(map(_text, row))) for line, row in rows), name)
    except UnicodeEncodeError:
        raise InputError(f"{name}: has half of a \\u escape pair. Save it again.") from None


def _text(value: Any) -> str:
    return "" if isinstance(value, list | dict) else cell_text(value)
