"""Epidemic, the Mesa model."""

import math
from collections.abc import Callable

import mesa
import numpy as np

from harness.arrays import Floats
from harness.model.chance import Streams
from harness.model.county import County
from harness.model.equations import Equations, WholePeople
from harness.model.exchange import infection_risk
from harness.model.reporting import Reporting
from harness.model.supply import Supply
from harness.model.world import World

PEOPLE = ("susceptible", "hidden", "confirmed", "removed", "new_infections", "new_confirmed")


class Epidemic(mesa.Model):
    """Counties that infect each other through the commute network. One step is one day.

    `day` is negative during the history and 0 at the first allocation. From then on `decide`,
    if given, is asked on the morning of each review for the tests or doses per county.
    """

    def __init__(
        self,
        world: World,
        decide: "Callable[[Epidemic], Floats] | None" = None,
        *,
        seed: int = 0,
        replicate: int = 0,
    ) -> None:
        self.streams = Streams(seed, replicate, world.region.counties)
        super().__init__(rng=self.streams.generator("mesa"))
        self._last_id = 0
        self.world = world
        self.decide = decide
        self.day = -world.history_days
        self.alpha = world.county_alpha(self.streams)
        self.reporting = Reporting(world, self.streams)
        self.supply = Supply(world)
        self._reviews = range(0, world.days, world.settings.intervention.review_days)
        self._history = world.history_days
        self._days, self._end = world.days, world.days + world.after_days
        self.allocations = np.zeros(self.alpha.shape)
        self.trimmed = np.zeros(self.alpha.shape)

        people = world.initial
        if world.settings.model.transmission == "random":
            self.moves, people = WholePeople(world, self.streams).moves, people.round()
        else:
            self.moves = Equations(world).moves
        make = world.county_class or County
        self.counties: list[County] = [make(self, *row) for row in enumerate(people.tolist())]

    def register_agent(self, agent: mesa.Agent) -> None:
        # Mesa 3.3 counts agents in a class-level table. It would keep this model alive for good,
        # and a pickle would leave it behind, so the model counts for itself.
        if getattr(mesa.Agent, "_ids", {}).pop(self, None) is not None:
            agent.unique_id = self._last_id = self._last_id + 1
        super().register_agent(agent)

    @property
    def reviewing(self) -> bool:
        """Whether the next step asks `decide`."""
        return self.day in self._reviews

    def step(self) -> None:
        world, counties = self.world, self.counties
        if self.day >= self._end:
            raise RuntimeError(f"The {self._end} days are over. Raise model.days to go further.")
        row = self.day + self._history
        served = self.allocations[row]
        if 0 <= self.day < self._days:
            order = None
            if self.day in self._reviews:
                order = served if self.decide is None else self.decide(self)
            self.supply.serve(order, served, self.trimmed[row])

        if world.county_class is None:  # the same as `h`, without a call for each county
            h = np.array([county.hidden / county.population for county in counties])
        else:
            h = np.array([county.h for county in counties])
        risks = infection_risk(world.network.coupling, world.lambda_.item(row), self.alpha[row], h)
        imports = world.imports[row].tolist() if row in world.imports else [0.0] * len(counties)
        today = zip(counties, risks.tolist(), served.tolist(), imports, strict=True)
        for county, risk, amount, imported in today:
            county.risk, county.served, county.imported = risk, amount, imported
            county.step()
        if world.county_class is not None:
            for county in counties:
                _check_people(county, self.day)

        self.reporting.file([county.new_confirmed for county in counties])
        self.day += 1
        self.running = self.day < self._end


def _check_people(county: County, day: int) -> None:
    for name in PEOPLE:
        # Rounding can leave an emptied compartment a hair below zero.
        if not -1e-12 * county.population <= (people := getattr(county, name)) < math.inf:
            raise ValueError(
                f"day {day}: {type(county).__name__}.step left {county.name} with {name} = "
                f"{people:g}. People must stay finite, and never fall below zero."
            )
