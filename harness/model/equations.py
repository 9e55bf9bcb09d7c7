"""The SHCR equations: how many of a county's people change compartment in a day."""

from collections.abc import Callable
from typing import TypeAlias

from harness.model.chance import Streams, binomial_quantile
from harness.model.county import County
from harness.model.world import World

# S to H, H to C, H to R, C to R, S to R, and doses that reached nobody susceptible.
Moves: TypeAlias = Callable[[County], tuple[float, float, float, float, float, float]]


def expected_moves(world: World) -> Moves:
    """The paper's difference equations, in people."""
    beta, gamma = world.beta, world.gamma
    effect = world.settings.intervention.effect
    screening = world.settings.intervention.kind == "screening"

    def moves(county: County) -> tuple[float, float, float, float, float, float]:
        susceptible, hidden = county.susceptible, county.hidden
        rate = county.served / county.population
        infected = county.risk * susceptible + county.imported
        if infected > susceptible:
            infected = susceptible
        if screening:
            found, reached, unused = (beta + effect * rate) * hidden, 0.0, 0.0
        else:
            found, reached = beta * hidden, min(rate * susceptible, susceptible - infected)
            unused = county.served - reached
        cleared = gamma * hidden
        if cleared > hidden - found:  # by rounding alone, at full capacity
            cleared = hidden - found
        return infected, found, cleared, gamma * county.confirmed, effect * reached, unused

    return moves


def random_moves(world: World, streams: Streams) -> Moves:
    """Whole people: binomial draws whose means are the difference equations."""
    expected = expected_moves(world)
    uniforms = [
        streams.uniforms(purpose, len(world.alpha))
        for purpose in ("infection", "diagnosis", "clearance", "recovery", "protection")
    ]

    def moves(county: County) -> tuple[float, float, float, float, float, float]:
        means = expected(county)
        today = county.model.day + world.history_days, county.index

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

    return moves
