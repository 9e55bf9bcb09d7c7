"""A figure for each pair of counties, from a labelled matrix or an edge list."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harness.arrays import Floats
from harness.data.joins.join import Matches, match
from harness.data.joins.places import Place, PlaceColumns, read_places, reference
from harness.data.joins.repeats import (
    Subjects,
    check_no_total,
    first_repeat,
    repeat_error,
    summed_columns,
    summed_groups,
)
from harness.data.joins.roster import Roster
from harness.data.tables import headings
from harness.data.tables.header import is_number
from harness.data.tables.names import some, unpadded, words
from harness.data.tables.numeric import Kind, read_numbers, value_column
from harness.data.tables.parts import holds_digits, with_code
from harness.data.tables.sheet import Indices
from harness.data.tables.table import Table


@dataclass(frozen=True)
class Pairs:
    """`origin` and `destination` number the places of `matches`, and broadcast against `values`."""

    table: Table
    matches: Matches
    origin: Indices
    destination: Indices
    values: Floats
    value_columns: list[int]
    is_matrix: bool

    def check(self, is_bad: np.ndarray, cause: str) -> None:
        for row, position in np.argwhere(is_bad)[:1]:
            column = self.value_columns[position]
            raise self.table.error(f"{self.values[row, position]:g} {cause}", row, column)


def read_pairs(
    table: Table, roster: Roster, option: str, usual: Sequence[str], kind: Kind
) -> Pairs:
    """`option` names the column of figures in an edge list, whose `usual` headings are known."""
    table, origin = _end_columns(table, roster, "origin", headings.ORIGIN)
    table, destination = _end_columns(table, roster, "destination", headings.DESTINATION)
    if origin and destination:
        return _edge_list(table, roster, origin, destination, option, usual, kind)
    labels = _label_column(table)
    if labels is not None and not getattr(table.options, option):
        return _matrix(table, roster, labels, kind)
    if all(is_number(header) for header in table.headers) and len(table.headers) > 2:
        raise table.error(
            "this matrix has no names or codes, and counties are never joined by position. "
            "Add them as the first row and the first column."
        )
    raise table.error(
        "is neither a matrix with the same counties in its first row and first column, nor an "
        f"edge list with known headings. Its columns are {some(map(repr, table.headers), 10)}. "
        f"For an edge list, name `origin`, `destination` and `{option}`, as in "
        f"{table.setting('destination' if origin else 'origin', 'COLUMN')}."
    )


def _end_columns(
    table: Table, roster: Roster, option: str, usual: Sequence[str]
) -> tuple[Table, PlaceColumns | None]:
    """Two columns are a name and its state, unless they fit more counties as parts of a code."""
    given = [table.column(heading) for heading in getattr(table.options, option)]
    if not given:
        column = table.find(option, usual)
        return table, None if column is None else PlaceColumns(column)
    if len(given) > 2 or (len(given) == 2 and holds_digits(table, given[1], most=9)):
        joined = with_code(table, given)
        code = joined.columns[-1]
        alone, together = (
            sum(bool(roster.find(label)) for label in joined.labels(c)[1]) for c in (given[0], code)
        )
        if len(given) > 2 or together >= alone:
            return joined, PlaceColumns(code)
    return table, PlaceColumns(given[0], None, given[1] if len(given) > 1 else None)


def _label_column(table: Table) -> int | None:
    """The column whose cells are the headings of other columns."""
    headers = {reference(header) for header in table.headers if header}
    for column in table.columns[:5]:
        labels = {reference(label) for label in table.labels(column)[1]}
        shared = labels & headers - {reference(table.headers[column])}
        # A symmetric matrix without labels also repeats its first row in its first column.
        is_data = is_number(table.headers[column])
        if len(shared) > min(len(labels), len(headers)) / 2 and not is_data:
            return column
    return None


def _matrix(table: Table, roster: Roster, labels: int, kind: Kind) -> Pairs:
    origin, names = table.labels(labels)
    number = {unpadded(name): n for n, name in enumerate(names)}
    named = [c for c in table.columns if c != labels and table.headers[c]]
    columns = [
        c for c in named if unpadded(table.headers[c]) in number or roster.find(table.headers[c])
    ]
    if others := [table.headers[c] for c in sorted(set(named) - set(columns))]:
        table.note(f"left out the columns that are not counties or rows: {some(others)}.")
    for header in (table.headers[column] for column in columns):
        if number.setdefault(unpadded(header), len(names)) == len(names):
            names.append(header)
    destination = np.array([number[unpadded(table.headers[c])] for c in columns], dtype=np.intp)
    matches = match(table, [Place(name) for name in names], roster)
    _check_sides(table, matches, origin, destination)
    ends = origin[:, None], destination[None, :]
    start, end = ends[::-1] if _rows_are_destinations(table, table.headers[labels]) else ends
    return Pairs(table, matches, start, end, read_numbers(table, columns, kind), columns, True)


def _rows_are_destinations(table: Table, corner: str) -> bool:
    """As `rows` says, or else the corner cell: "To", or "workplace \\ residence"."""
    given = getattr(table.options, "rows", None)
    first, *rest = map(words, re.split(r"[\\/|]", corner))
    is_named = any(word in headings.DESTINATION for word in first.split())
    is_named &= not any(word in headings.ORIGIN for word in first.split())
    # `mirror` names a triangle as it lies in the file, and leaves no direction to get wrong.
    if getattr(table.options, "mirror", None) or not (
        given == "destination" or (is_named and not given)
    ):
        table.note("read as a matrix, from the county of each row to the county of each column.")
        return False
    text = "read as a matrix, from the county of each column to the county of each row"
    if given or rest:
        table.note(f"{text}.")
    else:
        table.note(
            f"{text}, since its corner says {corner!r}. Confirm it with "
            f'{table.setting("rows", "destination")}; if it heads the columns, set "origin".',
            warning=True,
        )
    return True


def _check_sides(table: Table, matches: Matches, origin: Indices, destination: Indices) -> None:
    for side, places in (("row", origin), ("column", destination)):
        places = places[matches.member[places] >= 0]
        if pair := first_repeat(matches.part[places]):
            name = matches.places[places[pair[1]]]
            raise table.error(f"has more than one {side} for {str(name)!r}. Remove one.")
        lacking = np.setdiff1d(matches.county[matches.member >= 0], matches.county[places])
        if len(lacking):
            raise table.error(
                f"has no {side} for {matches.roster.names(lacking)}. A matrix needs a row and a "
                f"column for each county, spelled alike.{matches.spelling_hint()}"
            )


def _edge_list(
    table: Table,
    roster: Roster,
    origins: PlaceColumns,
    destinations: PlaceColumns,
    option: str,
    usual: Sequence[str],
    kind: Kind,
) -> Pairs:
    column = value_column(table, option, usual, {*origins, *destinations, *summed_columns(table)})
    table.note_columns(origin=origins.county, destination=destinations.county, **{option: column})
    number: dict[Place, int] = {}
    ends = []
    for columns in (origins, destinations):
        which, places = read_places(table, columns)
        ends.append(np.array([number.setdefault(place, len(number)) for place in places])[which])
    matches = match(table, list(number), roster)
    values = read_numbers(table, [column], kind)
    _check_repeats(table, matches, ends[0], ends[1], column, values[:, 0])
    check_no_total(table, values[:, 0], ends[0] * len(number) + ends[1])
    return Pairs(table, matches, ends[0][:, None], ends[1][:, None], values, [column], False)


def _check_repeats(
    table: Table,
    matches: Matches,
    origin: Indices,
    destination: Indices,
    column: int,
    values: Floats,
) -> None:
    part = matches.part
    rows = np.flatnonzero((part[origin] >= 0) & (part[destination] >= 0))
    size, group = part.max() + 1, summed_groups(table)
    keys = (group * size + part[origin]) * size + part[destination]
    if pair := first_repeat(keys[rows]):
        first, second = map(int, rows[list(pair)])
        names = (str(matches.places[end[first]]) for end in (origin, destination))
        home = np.where(part[destination] >= 0, part[origin], -1)
        subjects = Subjects(home, part[destination].clip(0), values, {column})
        raise repeat_error(table, (first, second), " to ".join(map(repr, names)), subjects)
