"""Epidemic, the Mesa model."""

from collections.abc import Callable

import mesa
import numpy as np

from harness.arrays import Floats
from harness.model.chance import Streams
from harness.model.county import County
from harness.model.equations import expected_moves, random_moves
from harness.model.exchange import infection_risk
from harness.model.reporting import Reporting
from harness.model.world import World


class Epidemic(mesa.Model):
    """Counties that infect each other through the commute network. One step is one day.

    `day` is negative during the history and 0 at the first allocation. From then on `decide`,
    if given, is asked each morning for the tests or doses per county.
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
        self.world = world
        self.decide = decide
        self.day = -world.history_days
        self.alpha = world.county_alpha(self.streams)
        self.reporting = Reporting(world, self.streams)
        self.allocations = np.zeros(self.alpha.shape)
        self.trimmed = np.zeros(self.alpha.shape)

        people = world.initial
        if world.settings.model.transmission == "random":
            self.moves, people = random_moves(world, self.streams), people.round()
        else:
            self.moves = expected_moves(world)
        make = world.county_class or County
        self.counties: list[County] = [make(self, *row) for row in enumerate(people.tolist())]
        # Mesa 3.3 counts agents in a class-level table that would keep this model alive for good.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)

    def step(self) -> None:
        world, counties = self.world, self.counties
        if self.day >= world.days:
            raise RuntimeError(f"The {world.days} days are over. Raise model.days to go further.")
        row = self.day + world.history_days
        served = self.allocations[row]
        if self.decide is not None and self.day >= 0:
            asked = self.decide(self)
            np.minimum(asked, world.capacity, out=served)
            np.subtract(asked, served, out=self.trimmed[row])

        h = np.array([county.h for county in counties])
        risks = infection_risk(world.network.coupling, world.lambda_[row], self.alpha[row], h)
        imports = world.imports[row].tolist() if row in world.imports else [0.0] * len(counties)
        for county, *today in zip(counties, risks.tolist(), served.tolist(), imports, strict=True):
            county.risk, county.served, county.imported = today
            county.step()

        self.reporting.file(np.array([county.new_confirmed for county in counties]))
        self.day += 1
        self.running = self.day < world.days
