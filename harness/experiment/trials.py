"""Small, awkward worlds in which to try a policy."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from harness.data.builtin import builtin_region
from harness.data.region import Region
from harness.model.settings import Settings
from harness.model.world import World, build_world
from harness.scenario.document import merge

_ORDINARY = {
    "model": {"days": 10, "history_days": 10},
    "intervention": {"budget": 100_000},
    "observation": {"noise": "negative_binomial", "delay": 2},
}


@dataclass(frozen=True)
class Trial:
    name: str
    world: World
    advice: str
    """What usually mends a policy that fails only here."""


def _world(region: Region, **sections: Any) -> World:
    return build_world(region, Settings.model_validate(merge(_ORDINARY, sections)))


def _first(region: Region, counties: int) -> Region:
    assert region.coordinates is not None
    return replace(
        region,
        counties=region.counties[:counties],
        population=region.population[:counties],
        new_cases=region.new_cases[:, :counties],
        earlier_cases=region.earlier_cases[:counties],
        coordinates=region.coordinates[:counties],
    )


def trials() -> Iterator[Trial]:
    """The ordinary case comes first."""
    region = builtin_region("massachusetts")
    yield Trial("an ordinary run", _world(region), "Read the error, and mend that line.")
    yield Trial(
        "no reports yet",
        _world(region, model={"history_days": 0}),
        "view.reports has no rows at first, and few for some days. Begin with: "
        "if len(view.reports) < DAYS_YOU_NEED: return share(view, view.population)",
    )
    yield Trial(
        "all reports zero",
        _world(replace(region, new_cases=0 * region.new_cases)),
        "Add a small constant before dividing, or use harness.share(view, weights), which "
        "falls back to population.",
    )
    yield Trial(
        "one county",
        _world(_first(region, 1)),
        "Do not assume a number of counties or a neighbour: use len(view.counties).",
    )
    yield Trial(
        "another region",
        _world(builtin_region("hubei")),
        "Take the names and the number of counties from view.counties.",
    )
    yield Trial(
        "zero budget",
        _world(region, intervention={"budget": 0}),
        "Scale every amount by view.budget, and never divide by it.",
    )
    yield Trial(
        "more budget than people",
        _world(region, intervention={"budget": 10 * float(region.population.sum())}),
        "The counties cannot use it all. Stop when each has its view.capacity.",
    )
    yield Trial(
        "a budget that changes",
        _world(region, change={"cut": {"day": 4, "budget_factor": 0.5}}),
        "Read view.budget every day, not once.",
    )
    yield Trial(
        "one day",
        _world(region, model={"days": 1}),
        "Do not plan past view.days_left.",
    )
    yield Trial(
        "vaccination",
        _world(region, intervention={"kind": "vaccination"}),
        'view.kind can be "vaccination". The amounts are then doses.',
    )
    yield Trial(
        "weekly reviews",
        _world(region, model={"days": 16}, intervention={"review_days": 7}),
        "With view.review_days above 1, allocate is not called every day. Go by view.day, and "
        "not by a count of calls.",
    )
    yield Trial(
        "weekly deliveries",
        _world(region, intervention={"delivery_days": 7}),
        "view.budget follows the stock, so read it every day. Never give more than view.stock.",
    )
    yield Trial(
        "a county with no capacity",
        _world(
            replace(region, features={"sites": 5000.0 * np.arange(len(region.counties))}),
            intervention={"capacity_column": "sites"},
        ),
        "A county's view.capacity can be zero, so never divide by it.",
    )
    yield Trial(
        "a registry with nobody left",
        _world(region, intervention={"kind": "vaccination", "registry": True, "budget": 1.5e6}),
        "view.unvaccinated and view.capacity fall to zero as a county is finished. Read them "
        "every day, and never divide by them.",
    )
    flows = np.full((3, 3), 0.1) - 0.1 * np.eye(3)
    yield Trial(
        "commuter flows and no map",
        _world(replace(_first(region, 3), coordinates=None, flows=flows)),
        "view.network.distances and .coordinates can be None. Use view.network.coupling.",
    )
