"""The one place where tables are joined: which county is each place in a file?"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np

from harness.arrays import Floats
from harness.data import headings
from harness.data.names import counted, is_total, loose, plain, some, unaccented, unpadded, words
from harness.data.numeric import looks_numeric
from harness.data.places import (
    Place,
    PlaceColumns,
    preferred_column,
    reference,
    state_column,
)
from harness.data.sheet import Indices
from harness.data.table import Table
from harness.errors import InputError, did_you_mean

UNMATCHED, DROPPED, OTHER_STATE, TOTAL = -1, -2, -3, -4
_MOST_LABELS_TRIED = 20_000


class Edits:
    """The scenario's `rename` and `drop`, and which of their entries have been of use."""

    def __init__(self, rename: Mapping[str, str], drop: Iterable[str]) -> None:
        self.rename = rename
        self._sources = {reference(source): source for source in rename}
        self._names = {reference(name): name for name in drop if "*" not in name}
        self._patterns = {
            name: re.compile(".*".join(map(re.escape, unaccented(name).split("*"))))
            for name in drop
            if "*" in name
        }
        self.unused = dict.fromkeys([*rename, *drop])

    def drops(self, place: Place) -> bool:
        if not (self._names or self._patterns):
            return False
        hits = self._lookup(self._names, place)
        spellings = [unaccented(spelling) for spelling in place.spellings()]
        hits += [
            name for name, rule in self._patterns.items() if any(map(rule.fullmatch, spellings))
        ]
        for name in hits:
            self.unused.pop(name, None)
        return bool(hits)

    def new_name(self, place: Place) -> str | None:
        for source in self._lookup(self._sources, place):
            self.unused.pop(source, None)
            return self.rename[source]
        return None

    @staticmethod
    def _lookup(entries: Mapping[str, str], place: Place) -> list[str]:
        keys = map(reference, place.spellings()) if entries else ()
        return [entries[key] for key in keys if key in entries]


class Directory:
    """Finds places by name or code. Stricter spellings are tried before looser ones."""

    def __init__(self, places: Sequence[Place]) -> None:
        self.places = places
        self._tiers: list[dict[str, set[int]]] = [defaultdict(set) for _ in range(3)]
        for number, place in enumerate(places):
            with_code = (f"{name} ({place.code})" for name in (place.name, place) if place.code)
            for spelling in filter(None, {*place.spellings(), *with_code}):
                for tier, key in zip(self._tiers, self._keys(spelling), strict=True):
                    tier[key].add(number)

    def tiers(self, spelling: str) -> Iterable[list[int]]:
        if spelling:
            for tier, key in zip(self._tiers, self._keys(spelling), strict=True):
                if key in tier:
                    yield sorted(tier[key])

    def find(self, spelling: str) -> list[int]:
        return next(iter(self.tiers(spelling)), [])

    def one(self, spelling: str, key: str) -> int:
        """The place that the scenario's `key` refers to."""
        found = self.find(spelling)
        if len(found) == 1:
            return found[0]
        if found:
            choices = some(repr(self.places[n].code or str(self.places[n])) for n in found)
            raise InputError(f"region.{key}: {spelling!r} fits several counties. Use {choices}.")
        hint = did_you_mean(spelling, map(str, self.places))
        raise InputError(f"region.{key}: {spelling!r} is not a county of the region. {hint}")

    @staticmethod
    def _keys(spelling: str) -> tuple[str, str, str]:
        return plain(spelling), unpadded(spelling), loose(spelling)


@dataclass(frozen=True)
class Roster:
    """The counties of a region, and the members that they are made of.

    A member is a row of the county table. A merged county has several, and one more with no
    population that stands for the whole under its new name.
    """

    counties: tuple[str, ...]
    members: Directory
    owner: Indices
    """The county of each member."""
    population: Floats
    """Of each member."""
    edits: Edits
    table: Table | None = None
    """The county table, where there is one."""
    code_heading: str = ""

    def names(self, counties: Iterable[int]) -> str:
        return some(self.counties[county] for county in counties)


@dataclass(frozen=True)
class Matches:
    """What became of each distinct place in a file."""

    roster: Roster
    places: list[Place]
    member: Indices
    """A member's number, or UNMATCHED, DROPPED, OTHER_STATE or TOTAL."""
    renamed: np.ndarray

    @property
    def county(self) -> Indices:
        """A county's number, or the negative reason for having none."""
        return np.where(self.member >= 0, self.roster.owner[self.member.clip(0)], self.member)

    @property
    def part(self) -> Indices:
        """Shared by spellings of one member. A renamed place adds to its member instead."""
        own = len(self.roster.owner) + np.arange(len(self.places))
        return np.where(self.renamed, own, self.member)

    @property
    def absent(self) -> Indices:
        """The counties that the file does not mention."""
        return np.setdiff1d(np.arange(len(self.roster.counties)), self.county)

    @property
    def unmatched(self) -> list[Place]:
        return [self.places[n] for n in np.flatnonzero(self.member == UNMATCHED)]

    def spelling_hint(self) -> str:
        listed = f" Unmatched here: {some(map(str, self.unmatched))}." if self.unmatched else ""
        return self.rename_hint() or listed

    def rename_hint(self) -> str:
        """A `rename` for the first absent county that has a near namesake among the unmatched."""
        spare = {loose(place.name): place for place in self.unmatched[:_MOST_LABELS_TRIED]}
        for county in self.absent[:20]:
            name = self.roster.counties[county]
            if close := get_close_matches(loose(name.partition(",")[0]), spare, n=1, cutoff=0.7):
                return f' Perhaps rename = {{ "{spare[close[0]]}" = "{name}" }}.'
        return ""

    def weights(self) -> Floats:
        """Each place's share in the location of its county: by population, where merged.

        A row for a merged county as a whole overrides its members, and a member's own row
        overrides places renamed to it.
        """
        county, matched = self.county, self.member >= 0
        matched &= ~(self.renamed & np.isin(self.member, self.member[~self.renamed]))
        weight = np.where(matched, self.roster.population[self.member.clip(0)], 0.0)
        whole = matched & (weight == 0)
        weight = np.where(np.isin(county, county[whole]), whole, weight)
        totals = np.bincount(county.clip(0), weight)[county.clip(0)]
        return np.divide(weight, totals, out=np.zeros(len(weight)), where=weight > 0)


def match(table: Table, places: list[Place], roster: Roster) -> Matches:
    matcher = _Matcher(table, places, roster)
    member, renamed = np.full(len(places), DROPPED), np.zeros(len(places), dtype=bool)
    for number, place in enumerate(places):
        if (new_name := roster.edits.new_name(place)) is not None:
            member[number], renamed[number] = roster.members.one(new_name, "rename"), True
        elif not roster.edits.drops(place):
            member[number] = matcher.member(place)
        elif matcher.is_in_other_state(place):
            member[number] = OTHER_STATE
    if (member < 0).all():
        raise _no_match_error(table, [place.name or place.code for place in places], roster)
    matcher.write_notes(member)
    return Matches(roster, places, member, renamed)


def find_place_columns(table: Table, roster: Roster, among: Iterable[int]) -> PlaceColumns | None:
    """The columns that say which county a row is about, whatever language their headings are in."""
    county, code = (preferred_column(table, option, ()) for option in ("county", "code"))
    if county is None:
        if code is None:
            code = preferred_column(table, "code", (words(roster.code_heading), *headings.CODE))
        county = _best_name_column(table, roster, [column for column in among if column != code])
    if county is None and code is None:
        return None
    return PlaceColumns(county, code, state_column(table, county))


def no_county_column(table: Table, roster: Roster, among: list[int]) -> InputError:
    """The error for a table in which `find_place_columns` finds nothing."""
    labels = [table.labels(c)[1] for c in among if not looks_numeric(table, c)]
    if len(among) > 3 and not labels:  # perhaps a column for each county
        labels = [[table.headers[column] for column in among]]
    most_varied = max(labels, key=len) if labels else []
    if not any(most_varied):
        return table.ask_for_column("county", among)
    return _no_match_error(table, most_varied, roster)


def _no_match_error(table: Table, labels: Sequence[str], roster: Roster) -> InputError:
    remedy = "Name the columns that the two tables share, with `county` or `code`."
    wanted = {reference(label) for label in labels if label}
    if roster.table is not None:
        county_table = roster.table
        shared = {
            header: len(wanted.intersection(map(reference, county_table.labels(column)[1])))
            for column, header in enumerate(county_table.headers[:50])
        }
        best = max(shared, key=lambda header: shared[header])
        if best and shared[best] > min(len(wanted), len(roster.counties)) / 2:
            remedy = (
                f"They do match the column {best!r} of {county_table.name}: "
                f"set {county_table.setting('code', best)}."
            )
    return table.error(
        f"none of its places ({some(map(repr, labels), 3)}) is a county of the region "
        f"({some(map(repr, roster.counties), 3)}). {remedy}"
    )


def _best_name_column(table: Table, roster: Roster, among: list[int]) -> int | None:
    """The column that names the most counties. Numbers match by chance, so they need a heading."""
    usual = [c for c in table.recognised(headings.COUNTY) if c in among]
    others = [c for c in among[:50] if c not in usual and not looks_numeric(table, c)]
    found = {}
    for column in usual + others:
        labels = table.labels(column)[1][:_MOST_LABELS_TRIED]
        found[column] = len({n for label in labels for n in roster.members.find(label)})
    best = max(found, key=lambda column: found[column], default=None)
    return best if best is not None and found[best] else next(iter(usual), None)


class _Matcher:
    """Codes and states count only as far as the file and the county table spell them alike."""

    def __init__(self, table: Table, places: list[Place], roster: Roster) -> None:
        self.table, self.places, self.roster = table, places, roster
        self.directory = roster.members
        self.region_states = {loose(member.state) for member in self.directory.places} - {""}
        self.file_states = {loose(place.state) for place in places} - {""}
        self.shares_codes = any(self.directory.find(place.code) for place in places)
        self.respelled: list[str] = []
        self.by_name: list[Place] = []

    def member(self, place: Place) -> int:
        coded, named = self.directory.find(place.code), self._named(place)
        if len(coded) == 1:
            self._check_agreement(place, coded[0], named)
            return coded[0]
        if coded:
            named = [number for number in named if number in coded] or coded
        elif place.code and self.shares_codes:
            named = [number for number in named if not self.directory.places[number].code]
        if len(set(self.roster.owner[named])) > 1:
            raise self.table.error(
                f"{str(place)!r} could be any of {self.roster.names(self.roster.owner[named])}. "
                "Name a `code` or `state` column in both tables, keep one state with `where`, "
                "or say which with `rename`."
            )
        if not named:
            return self._why_unmatched(place)
        self.by_name.append(place)
        own_name = self.directory.places[named[0]].name
        if plain(place.name) != plain(own_name) and loose(place.name) == loose(own_name):
            self.respelled.append(f"{place.name!r} as {own_name!r}")
        return named[0]

    def is_in_other_state(self, place: Place) -> bool:
        comparable = bool(place.state and self.region_states & self.file_states)
        return comparable and loose(place.state) not in self.region_states

    def write_notes(self, member: Indices) -> None:
        if self.respelled:
            count = counted(len(self.respelled), "name")
            self.table.note(f"{count} matched despite the spelling: {some(self.respelled, 3)}.")
        if others := np.count_nonzero(member == OTHER_STATE):
            self.table.note(f"left out {counted(others, 'place')} in states outside the region.")
        if len({loose(place.state) for place in self.by_name}) > 1:
            self._warn_of_namesakes(member)

    def _warn_of_namesakes(self, member: Indices) -> None:
        states = [loose(place.state) for place in self.places]
        listed = Counter(states)
        found = Counter(state for state, n in zip(states, member, strict=True) if n != UNMATCHED)
        strays = [
            str(place)
            for place in self.by_name
            if (state := loose(place.state)) not in self.region_states
            and 2 * found[state] < listed[state]
        ]
        if strays:
            self.table.note(
                f"matched by name alone, in states that mostly lie outside the region: "
                f"{some(strays)}. If these are namesakes, keep the right states with `where`.",
                warning=True,
            )

    def _named(self, place: Place) -> list[int]:
        if not place.name:
            return []
        if place.state and (found := self.directory.find(str(place))):
            return found
        for found in self.directory.tiers(place.name):
            if fitting := [n for n in found if self._states_fit(place, self.directory.places[n])]:
                return fitting
        return []

    def _states_fit(self, place: Place, member: Place) -> bool:
        ours, theirs = loose(member.state), loose(place.state)
        if not ours or not theirs or ours == theirs:
            return True
        return ours not in self.file_states and theirs not in self.region_states

    def _check_agreement(self, place: Place, coded: int, named: list[int]) -> None:
        owner = self.roster.owner
        if not named or owner[coded] in owner[named]:
            return
        conflict = (
            f"{place.name!r} has the code {place.code!r}, which the county table gives to "
            f"{self.roster.counties[owner[coded]]!r}."
        )
        if not getattr(self.table.options, "code", None):
            raise self.table.error(
                f"{conflict} Name the one column to join by, with `county` or `code`."
            )
        self.table.note(f"{conflict} The code was followed.", warning=True)

    def _why_unmatched(self, place: Place) -> int:
        if self.is_in_other_state(place):
            return OTHER_STATE
        return TOTAL if is_total(place.name or place.code) else UNMATCHED
