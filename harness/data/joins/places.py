"""How a table refers to counties: by name, code and state."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from harness.data.tables import headings
from harness.data.tables.names import loose, unpadded, words
from harness.data.tables.sheet import Indices
from harness.data.tables.table import Table

_NO_CODE = ("nan", "null", "none", "n/a", "#n/a", "-")


class Place(NamedTuple):
    """Any part may be blank. `name` is whatever the county column holds, which may be a code."""

    name: str
    code: str = ""
    state: str = ""

    def __str__(self) -> str:
        name = self.name or self.code or "(blank)"
        return f"{name}, {self.state}" if self.state else name

    def spellings(self) -> tuple[str, ...]:
        """The ways in which a scenario may refer to this place."""
        return (str(self), self.name or self.code, self.code or self.name)


class PlaceColumns(NamedTuple):
    county: int | None
    code: int | None = None
    state: int | None = None

    @property
    def used(self) -> list[int]:
        return [column for column in self if column is not None]


def read_places(table: Table, columns: PlaceColumns) -> tuple[Indices, list[Place]]:
    """The distinct places of a table in order of appearance, and which one each row is about."""
    which = table.groups(columns.used)
    first = table.only(first_rows(which))
    names, codes, states = (
        [""] * len(first) if column is None else first.cells([column]).to_pylist()
        for column in columns
    )
    # `NA` among codes that are otherwise numbers is R's blank; among letters it is Naples.
    numeric = all(code == "NA" or code[:1].isdigit() or not code for code in codes)
    blank = (*_NO_CODE, "na") if numeric else _NO_CODE
    codes = ["" if code.casefold() in blank else code for code in codes]
    return which, [Place(*parts) for parts in zip(names, codes, states, strict=True)]


def first_rows(groups: Indices) -> Indices:
    """The first row of each group, where groups are numbered from 0 without gaps."""
    first = np.full(groups.max(initial=-1) + 1, len(groups))
    np.minimum.at(first, groups, np.arange(len(groups)))
    return first


def preferred_column(table: Table, option: str, usual: Iterable[str]) -> int | None:
    """The column that `option` names, or else the one with the best of the `usual` headings."""
    if given := getattr(table.options, option, None):
        return table.column(given)
    return next((c for c in table.recognised(list(usual)) if c not in table.parts), None)


def code_column(table: Table, usual: Iterable[str] = ()) -> int | None:
    """The column of codes: as named, or by its heading, or joined from the Census's two halves."""
    code = preferred_column(table, "code", (*usual, *headings.CODE))
    if code is not None or preferred_column(table, "county", ()) in table.parts:
        return code
    return next((c for c in table.joined if "state" in words(table.headers[c])), None)


def state_column(table: Table, county: int | None) -> int | None:
    state = preferred_column(table, "state", headings.STATE)
    return None if state == county else state


def reference(text: str) -> str:
    """A spelling from `rename` or `drop`, or of a place, reduced for comparing the two."""
    return loose(unpadded(text))
