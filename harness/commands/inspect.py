"""The region of a scenario as it was read, with every assumption made on the way."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from harness.data.region import Region
from harness.model.network import network_of
from harness.scenario.document import Source
from harness.scenario.load import load_region_only


@dataclass(frozen=True, eq=False)
class Inspection:
    counties: pd.DataFrame
    """A row per county: `population`, `cases` by the start, `new_cases` on it, its geography."""
    cases: pd.DataFrame
    """The normal form, never smoothed: `county`, `population`, `date`, `new_cases`."""
    notes: pd.DataFrame
    """`text`, and whether it is a `warning`."""
    lambda_max: float
    region: Region = field(repr=False)


def inspect(scenario: Source, settings: Mapping[str, Any] | None = None) -> Inspection:
    """Read the region of a scenario's first cell. Its other sections may be absent."""
    region = load_region_only(scenario, settings)
    notes = pd.DataFrame(
        [(note.text, note.warning) for note in region.notes], columns=["text", "warning"]
    )
    lambda_max = network_of(region).lambda_max
    return Inspection(_counties(region), _cases(region), notes, lambda_max, region)


def _counties(region: Region) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "county": region.counties,
            "population": _whole_if_possible(region.population),
            "cases": _whole_if_possible(region.cumulative(region.start)),
            "new_cases": _whole_if_possible(region.history(region.start)[-1]),
        }
    )
    if region.coordinates is not None:
        table["latitude"], table["longitude"] = region.coordinates.T
    if (miles := region.distances()) is not None:
        np.fill_diagonal(miles, np.inf)
        nearest = miles.min(axis=1)
        table["nearest"] = np.where(
            np.isfinite(nearest), np.array(region.counties)[miles.argmin(axis=1)], ""
        )
        table["miles"] = np.where(np.isfinite(nearest), nearest, np.nan)
    if region.flows is not None:
        table["commuting"] = region.flows.sum(axis=1)
    return table


def _cases(region: Region) -> pd.DataFrame:
    days, counties = region.new_cases.shape
    county = np.repeat(np.arange(counties), days)
    return pd.DataFrame(
        {
            "county": pd.Index(region.counties).take(county),
            "population": _whole_if_possible(region.population)[county],
            "date": np.tile(pd.date_range(region.first_date, periods=days), counties),
            "new_cases": _whole_if_possible(region.new_cases.T.ravel()),
        }
    )


def _whole_if_possible(values: np.ndarray) -> np.ndarray:
    values = values.round(6)
    return values if (values % 1).any() else values.astype(np.int64)
