"""A policy's plan for the real world: play it forward in the world that the filter believes in."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from harness.arrays import Floats, read_only
from harness.experiment.simulation import Outcome, simulate
from harness.inference.filter import Filter
from harness.inference.fitting import filter_forecast
from harness.inference.history import History
from harness.inference.tracker import belief_of
from harness.model.world import World
from harness.policy.answer import checked_amounts
from harness.policy.contract import Belief, Policy, View

# The interval of a gain rests on about this many county states, within these limits on draws.
_EFFORT, _FEWEST_DRAWS, _MOST_DRAWS = 20_000, 10, 200


@dataclass(frozen=True, eq=False)
class Rehearsal:
    """`history` ends on the day before the plan begins, and `bank` has read all of it."""

    frame: World
    """Gives the calendar, budgets and capacities. Its epidemic is not used."""
    history: History
    bank: Filter

    @cached_property
    def belief(self) -> Belief:
        return belief_of(self.bank, self.history)

    def play(self, policy: Policy, seed: int) -> Outcome:
        """The policy sees the real reports, and after them those that the filter expects."""
        history, belief, frame = self.history, self.belief, self.frame
        rest = np.maximum(history.population - belief.susceptible - belief.hidden, 0)
        supply = frame.settings.intervention
        effect = {"sensitivity": belief.effect, "efficacy": belief.effect}
        world = replace(
            frame,
            settings=frame.settings.model_copy(
                update={"intervention": supply.model_copy(update=effect)}
            ),
            network=belief.network,
            lambda_=read_only(np.full(frame.days, belief.lambda_)),
            alpha=read_only(np.ones(frame.days)),
            county_factors=np.asarray(belief.alpha),
            initial=np.column_stack([belief.susceptible, belief.hidden, 0 * rest, rest]),
        )
        late = filter_forecast(self.bank, history, len(history.screening) - 1)
        return simulate(world, _WithRecord(policy, history, late), seed)

    def gain_interval(self, plan: Floats, rival: Floats) -> tuple[float, float]:
        """The middle 95% of the share of `hidden_days` that `plan` saves against `rival`, over
        states and parameters drawn from the filter. Both plans are held fixed.
        """
        history, bank, rng = self.history, self.bank, np.random.default_rng(0)
        today, population = len(history.screening), history.population
        kind = self.frame.settings.intervention.kind
        futures = [history.followed_by(amounts / population, kind) for amounts in (plan, rival)]
        gains = []
        for _ in range(int(np.clip(_EFFORT // len(population), _FEWEST_DRAWS, _MOST_DRAWS))):
            drawn = bank.drawn(rng)
            paths = (drawn.project(future, today + len(plan))[0] for future in futures)
            ours, theirs = (path[-len(plan) :].sum(axis=0) @ population for path in paths)
            gains.append(1 - ours / theirs)
        order = np.argsort(gains, axis=None)
        below = np.cumsum(np.tile(bank.weights, len(gains))[order]) / len(gains)
        low, high = np.ravel(gains)[order][np.searchsorted(below, [0.025, 0.975])]
        return float(low), float(high)


class _WithRecord(Policy):
    """Puts the real past in front of what the simulation shows, and rounds the answer."""

    def __init__(self, policy: Policy, history: History, late: Floats) -> None:
        self._policy, self._history, self._late = policy, history, late

    def allocate(self, view: View) -> Floats:
        history = self._history
        reports = np.concatenate([history.reports, self._late, view.reports])
        given = (history.screening + history.vaccination) * history.population
        if (history.unvaccinated < 1).any():  # doses before the first report, as one day
            earlier = (1 - history.unvaccinated) * history.population
            reports, given = np.vstack([0 * earlier, reports]), np.vstack([earlier, given])
        arrived = len(history.reports) + view.day + len(given) - len(history.screening)
        known = {
            "date": view.date + dt.timedelta(days=1),
            "reports": read_only(reports[:arrived]),
            "allocations": read_only(np.concatenate([given, view.allocations])),
        }
        view = View(vars(view) | known)
        amounts = checked_amounts(self._policy.allocate(view), view)
        return whole_amounts(amounts, view.capacity, view.budget)


def whole_amounts(amounts: Floats, capacity: Floats, budget: float) -> Floats:
    """Round by largest remainder, never above a county's capacity or the budget."""
    amounts = np.minimum(amounts, capacity)
    whole = np.floor(amounts)
    spare = int(min(np.floor(budget), np.floor(amounts.sum() + 1e-6)) - whole.sum())
    by_claim = np.lexsort((-amounts, whole - amounts))
    whole[by_claim[(whole + 1 <= capacity)[by_claim]][: max(spare, 0)]] += 1
    return whole
