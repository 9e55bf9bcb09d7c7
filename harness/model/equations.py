"""The SHCR equations: how many of a county's people change compartment in a day."""

from typing import TypeAlias

from harness.model.chance import Streams, binomial_quantile
from harness.model.county import County
from harness.model.world import World

# S to H, H to C, H to R, C to R, S to R, and doses that reached nobody susceptible.
Moves: TypeAlias = tuple[float, float, float, float, float, float]


class Equations:
    """The paper's difference equations, in people."""

    def __init__(self, world: World) -> None:
        self.beta, self.gamma = world.beta, world.gamma
        self.effect = world.settings.intervention.effect
        self.screening = world.settings.intervention.kind == "screening"
        self.registry = world.unvaccinated is not None

    def moves(self, county: County) -> Moves:
        susceptible, hidden = county.susceptible, county.hidden
        rate = county.served / county.population
        infected = county.risk * susceptible + county.imported
        if infected > susceptible:
            infected = susceptible
        if self.screening:
            found, reached, unused = (self.beta + self.effect * rate) * hidden, 0.0, 0.0
        else:
            if self.registry:
                reached = min(self._share_reached(county) * (susceptible - infected), county.served)
            else:
                reached = min(rate * susceptible, susceptible - infected)
            found, unused = self.beta * hidden, county.served - reached
        cleared = self.gamma * hidden
        if cleared > hidden - found:  # by rounding alone, at full capacity
            cleared = hidden - found
        recovered = self.gamma * county.confirmed
        return infected, found, cleared, recovered, self.effect * reached, unused

    def _share_reached(self, county: County) -> float:
        """With a registry, doses fall among those who have had none. They are as likely to have
        escaped infection as the people whom a dose failed, and nobody else is susceptible.
        """
        left = county.model.supply.unvaccinated
        assert left is not None
        waiting = float(left[county.index]) + county.served
        failed = (1 - self.effect) * max(county.population - waiting, 0.0)
        return county.served / (waiting + failed) if county.served > 0 else 0.0


class WholePeople(Equations):
    """Binomial draws whose means are the difference equations."""

    def __init__(self, world: World, streams: Streams) -> None:
        super().__init__(world)
        self._uniforms = [
            streams.uniforms(purpose, world.rows)
            for purpose in ("infection", "diagnosis", "clearance", "recovery", "protection")
        ]

    def moves(self, county: County) -> Moves:
        means, uniforms = super().moves(county), self._uniforms
        today = county.model.day + county.model.world.history_days, county.index

        def draw(move: int, pool: float, expected_pool: float) -> float:
            chance = means[move] / expected_pool if expected_pool > 0 else 0.0
            return binomial_quantile(uniforms[move][today], pool, chance)

        susceptible, hidden, confirmed = county.susceptible, county.hidden, county.confirmed
        local = binomial_quantile(uniforms[0][today], susceptible, county.risk)
        infected = min(susceptible, local + round(county.imported))
        found = draw(1, hidden, hidden)
        cleared = draw(2, hidden - found, hidden - means[1])
        recovered = draw(3, confirmed, confirmed)
        protected = draw(4, susceptible - infected, susceptible - means[0])
        return infected, found, cleared, recovered, protected, means[5]
