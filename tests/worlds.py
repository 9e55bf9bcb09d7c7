"""Small regions and worlds for tests."""

import datetime as dt

import numpy as np

from harness.data.builtin import builtin_region
from harness.data.region import Region
from harness.model.settings import Settings
from harness.model.world import build_world


def random_region(seed, counties=5):
    """A seeded region with one-way distances that differ by direction."""
    rng = np.random.default_rng(seed)
    population = np.round(10 ** rng.uniform(4, 6, counties))
    roads = rng.uniform(10, 80, (counties, counties))
    np.fill_diagonal(roads, 0)
    start = dt.date(2020, 3, 20)
    return Region(
        counties=tuple(f"County {index:04}" for index in range(counties)),
        population=population,
        first_date=start,
        new_cases=np.round(population * 10 ** rng.uniform(-4.5, -3, counties))[None, :],
        earlier_cases=rng.integers(0, 20, counties).astype(float),
        start=start,
        roads=roads,
    )


def world(region="massachusetts", **sections):
    """A world from scenario sections. The budget defaults to 2% of the people."""
    if isinstance(region, str):
        region = builtin_region(region)
    budget = {"budget": 0.02 * float(region.population.sum())}
    sections["intervention"] = budget | sections.get("intervention", {})
    return build_world(region, Settings.model_validate(sections))
