"""One run: a policy in a world, from the first history day to the last allocation."""

from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from harness.arrays import Floats, read_only
from harness.model.epidemic import Epidemic
from harness.policy.answer import checked_amounts
from harness.policy.contract import Policy, Truth, View

if TYPE_CHECKING:
    from harness.model.world import World


class Administrator:
    """Stands between the model and a policy: shows it a View, and checks its answer."""

    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self._fixed: dict[str, Any] = {}

    def __call__(self, model: Epidemic) -> Floats:
        view = self.view(model)
        return checked_amounts(self.policy.allocate(view), view)

    def view(self, model: Epidemic) -> View:
        world, day = model.world, model.day
        row = day + world.history_days
        if not self._fixed:
            self._allocations = read_only(model.allocations)
            self._fixed = {
                "kind": world.settings.intervention.kind,
                "counties": world.region.counties,
                "population": read_only(world.region.population),
                "capacity": world.capacity,
                "network": world.believed_network,
                "beta": world.believed_beta,
                "gamma": world.believed_gamma,
                "rng": model.streams.generator("policy"),
            }
        return View(
            {
                **self._fixed,
                "day": day,
                "days_left": world.days - day,
                "date": world.date(day),
                "budget": float(world.budgets[row]),
                "budgets": world.budgets[row:],
                "reports": model.reporting.reports,
                "allocations": self._allocations[:row],
                "_truth": _truth(model, row) if self.policy.privileged else None,
            }
        )


def _truth(model: Epidemic, row: int) -> Truth:
    world = model.world
    people = np.array([(c.susceptible, c.hidden, c.confirmed, c.removed) for c in model.counties])
    susceptible, hidden, confirmed, removed = read_only(people.T.copy())
    imports = np.zeros(model.alpha.shape)
    for day, arrivals in world.imports.items():
        imports[day] = arrivals
    return Truth(
        alpha=float(world.alpha[row]),
        lambda_=float(world.lambda_[row]),
        beta=world.beta,
        gamma=world.gamma,
        network=world.network,
        effect=world.settings.intervention.effect,
        susceptible=susceptible,
        hidden=hidden,
        confirmed=confirmed,
        removed=removed,
        alphas=model.alpha[row:],
        lambdas=world.lambda_[row:],
        imports=read_only(imports[row:]),
        exact=world.follows_equations,
    )


class _Seer(Policy):
    privileged = True


def first_view(world: "World", seed: int = 0, replicate: int = 0, privileged: bool = True) -> View:
    """The view on the morning of the first allocation."""
    model = Epidemic(world, seed=seed, replicate=replicate)
    while model.day < 0:
        model.step()
    return Administrator(_Seer() if privileged else Policy()).view(model)


@dataclass(frozen=True, eq=False)
class Outcome:
    """Arrays are (days, counties) over the allocation days; `hidden` is at each day's end."""

    population: Floats
    hidden: Floats
    infections: Floats
    confirmed: Floats
    served: Floats
    trimmed: Floats
    """Asked for, and above the county's capacity."""
    unused: Floats
    """Doses served that reached nobody susceptible."""

    def metrics(self) -> dict[str, float]:
        hidden, served, unused = self.hidden.sum(axis=1), self.served.sum(axis=0), self.unused.sum()
        return {
            "hidden_days": float(hidden.sum()),
            "infections": float(self.infections.sum()),
            "confirmed": float(self.confirmed.sum()),
            "peak_hidden": float(hidden.max()),
            "used": float(served.sum() - unused),
            "wasted": float(self.trimmed.sum() + unused),
            "gini": gini(served, self.population),
        }


def gini(amounts: Floats, population: Floats) -> float:
    """Inequality between people in their county's amount per head. Zero if nothing was given."""
    order = (amounts / population).argsort()
    amounts, population = amounts[order], population[order]
    running = amounts.cumsum()
    if running[-1] <= 0:
        return 0.0
    area = population @ (2 * running - amounts) / (population.sum() * running[-1])
    return round(max(0.0, 1 - float(area)), 12)


def simulate(world: "World", policy: Policy, seed: int = 0, replicate: int = 0) -> Outcome:
    """Run `policy`, which must be fresh, to the end."""
    model = Epidemic(world, Administrator(policy), seed=seed, replicate=replicate)
    counties, record = model.counties, []
    while model.running:
        model.step()
        if model.day > 0:
            record += [(c.hidden, c.new_infections, c.new_confirmed, c.unused) for c in counties]
    values = np.fromiter(chain.from_iterable(record), float, 4 * len(record))
    hidden, infections, confirmed, unused = values.reshape(world.days, -1, 4).transpose(2, 0, 1)
    return Outcome(
        population=world.region.population,
        hidden=hidden,
        infections=infections,
        confirmed=confirmed,
        served=model.allocations[world.history_days :],
        trimmed=model.trimmed[world.history_days :],
        unused=unused,
    )
