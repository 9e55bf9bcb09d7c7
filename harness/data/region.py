"""A Region: everything that is known about a set of counties, in one normal form."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from harness.arrays import Floats

EARTH_RADIUS_MILES = 3958.8
# Road miles per straight-line mile: the median over pairs of Massachusetts counties.
ROAD_FACTOR = 1.25


@dataclass(frozen=True)
class Note:
    """An assumption made while reading, or (`warning`) something that the user should check."""

    text: str
    warning: bool = False


@dataclass(frozen=True, eq=False)
class Region:
    """Counties in order of name. Arrays have one column, or one row and column, per county."""

    counties: tuple[str, ...]
    population: Floats
    first_date: dt.date
    new_cases: Floats
    """(days, counties), one row a day from `first_date`: never negative, never smoothed."""
    earlier_cases: Floats
    """Cases confirmed before `first_date`."""
    start: dt.date
    smooth: bool = False
    coordinates: Floats | None = None
    """(counties, 2): latitude and longitude."""
    roads: Floats | None = None
    """Miles from the row's county to the column's; infinite where there is no road."""
    flows: Floats | None = None
    """Share of the row county's commuters who work in the column's county; zero diagonal."""
    flows_cover: Floats | None = None
    """Share of each county's workers whom `flows` counts: under 1 if it omits those who stay."""
    min_distance: float = 0.0
    features: Mapping[str, Floats] = field(default_factory=dict)
    """Other numeric columns of the county table, by name; NaN where a value is missing."""
    notes: tuple[Note, ...] = ()
    sources: Mapping[str, str] = field(default_factory=dict)
    """SHA-256 of each file read, by the path as the scenario spells it."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """The county that a code or another name stands for, to join later files by."""

    @property
    def last_date(self) -> dt.date:
        return self.first_date + dt.timedelta(days=len(self.new_cases) - 1)

    def row(self, date: dt.date) -> int:
        """The row of `new_cases` for a date."""
        return (date - self.first_date).days

    def history(self, until: dt.date) -> Floats:
        """Daily cases up to and including `until`, smoothed if asked, using no later day."""
        cases = self.new_cases[: self.row(until) + 1]
        if not self.smooth:
            return cases
        return np.array(
            [cases[max(0, day - 6) : day + 1].mean(axis=0) for day in range(len(cases))]
        )

    def cumulative(self, until: dt.date) -> Floats:
        """All cases confirmed up to and including `until`."""
        return self.earlier_cases + self.new_cases[: self.row(until) + 1].sum(axis=0)

    def distances(self) -> Floats | None:
        """Miles between counties, at least `min_distance`, from roads or else coordinates."""
        if self.roads is not None:
            miles = np.maximum(self.roads, self.min_distance)
        elif self.coordinates is not None:
            miles = np.maximum(ROAD_FACTOR * straight_miles(self.coordinates), self.min_distance)
        else:
            return None
        np.fill_diagonal(miles, 0.0)
        return miles


def straight_miles(coordinates: Floats) -> Floats:
    """Great-circle miles between all pairs of (latitude, longitude) rows."""
    latitude, longitude = np.radians(coordinates).T
    haversine = np.sin((longitude[:, None] - longitude) / 2) ** 2
    haversine *= np.outer(np.cos(latitude), np.cos(latitude))
    haversine += np.sin((latitude[:, None] - latitude) / 2) ** 2
    return 2 * EARTH_RADIUS_MILES * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))
