"""Rows of the county table whose people are those of other rows."""

import json

import numpy as np

from harness.arrays import Floats
from harness.data.joins.places import Place, PlaceColumns, read_places
from harness.data.tables.names import counted, is_total, loose, some
from harness.data.tables.table import Table


def without_states(table: Table, people: Floats, columns: PlaceColumns) -> tuple[Table, Floats]:
    """Less each place with the name or code of its state, and the people of the rest of it."""
    which, places = read_places(table, columns)
    state = np.unique([place.state for place in places], return_inverse=True)[1]
    own = np.bincount(which, people)
    is_named = np.array([loose(place.name) == loose(place.state) for place in places])
    if columns.code in table.joined:
        is_named |= [place.code.endswith("000") for place in places]
    found = np.flatnonzero(is_named & _is_half(own, np.bincount(state, own)[state]))
    found = found[np.unique(state[found], return_index=True)[1]]  # a state may have one county
    if len(found):
        names = some(places[place].name for place in found)
        table.note(f"left out {counted(len(found), 'place')} for being a state's total: {names}.")
    kept = ~np.isin(which, found)
    return table.only(kept), people[kept]


def _is_half(part: Floats, whole: Floats) -> np.ndarray:
    return np.abs(2 * part / whole - 1) < 1e-4


def warn_of_totals(
    table: Table, columns: PlaceColumns, column: int, places: list[Place], population: Floats
) -> None:
    """Warn of a county that is the sum of the rest, or else of more people than the total row."""
    state = np.unique([place.state for place in places], return_inverse=True)[1]
    for group in (np.zeros_like(state), state):
        is_sum = _is_half(population, np.bincount(group, population)[group])
        if sums := [
            str(places[n]) for n in np.flatnonzero(is_sum & (np.bincount(group)[group] > 3))
        ]:
            table.note(
                f"{some(sums)} has as many people as the other counties together. If it is their "
                f"total, set drop = {json.dumps(sums, ensure_ascii=False)}.",
                warning=True,
            )
            return
    which, listed = read_places(table, columns)
    totals = table.only(np.array([is_total(p.name) for p in listed])[which])
    if len(totals) == 1 and not state.any() and totals.cell(0, column).isdecimal():
        total = int(totals.cell(0, column)) * (getattr(table.options, "population_unit", None) or 1)
        if population.sum() > 1.01 * total:
            table.note(
                f"the counties have {population.sum():,.0f} people, but the total on "
                f"{totals.line(0)} is {total:,.0f}. If one of them includes others, `drop` it.",
                warning=True,
            )
