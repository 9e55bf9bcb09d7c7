"""The counties of a region, and how to look one up by any of its spellings."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from harness.arrays import Floats
from harness.data.joins.places import (
    Place,
    reference,
)
from harness.data.tables.names import loose, plain, some, unaccented, unpadded
from harness.data.tables.sheet import Indices
from harness.data.tables.table import Table
from harness.errors import InputError, did_you_mean


def _pattern(spelling: str) -> re.Pattern[str]:
    """`*` stands for any text."""
    return re.compile(".*".join(map(re.escape, unaccented(spelling).split("*"))))


class Edits:
    """The scenario's `rename` and `drop`, and which of their entries have been of use."""

    def __init__(self, rename: Mapping[str, str], drop: Iterable[str]) -> None:
        self.rename = rename
        self._sources = {reference(source): source for source in rename}
        self._names = {reference(name): name for name in drop if "*" not in name}
        self._patterns = {name: _pattern(name) for name in drop if "*" in name}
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
        self.places: list[Place] = []
        self._tiers: list[dict[str, set[int]]] = [defaultdict(set) for _ in range(3)]
        self.extend(places)

    def extend(self, places: Iterable[Place]) -> None:
        for number, place in enumerate(places, start=len(self.places)):
            self.places.append(place)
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

    def every(self, spelling: str, key: str) -> list[int]:
        """The places that fit a spelling with `*` in it, or else the one that it names."""
        if "*" in spelling and not self._tiers[0].get(plain(spelling)):
            rule = _pattern(spelling)
            spellings = (map(unaccented, place.spellings()) for place in self.places)
            if found := [n for n, own in enumerate(spellings) if any(map(rule.fullmatch, own))]:
                return found
        return [self.one(spelling, key)]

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

    def find(self, spelling: str) -> list[int]:
        """The members that a name or code in a file could be, once `rename` is applied."""
        if (new_name := self.edits.new_name(Place(spelling))) is not None:
            return [self.members.one(new_name, "rename")]
        return self.members.find(spelling)

    def names(self, counties: Iterable[int]) -> str:
        return some(self.counties[county] for county in counties)
