"""A View as numbers for a learning agent, and the agent's action as amounts."""

from collections.abc import Callable
from typing import Any

import numpy as np

from harness.arrays import Floats
from harness.policy.answer import AllocationError
from harness.policy.contract import Policy, View

DAYS_SHOWN = 14
FEATURES = 2 * DAYS_SHOWN + 10
_PEOPLE = 100_000


def observation(view: View) -> Floats:
    """(counties, FEATURES), each from 0 to 1. docs/tuning.md lists the columns."""
    people, everyone = view.population, view.population.sum()
    links = np.maximum(view.network.coupling, 0).sum(axis=0)
    standing = [
        people / everyone,
        view.capacity / people,
        1.0 if view.unvaccinated is None else view.unvaccinated / people,
        1.0 if view.harm is None else view.harm / (view.harm.max() or 1),
        links / (links.max() or 1),
        view.budget / everyone,
        view.stock / everyone,
        view.days_left / (view.day + view.days_left),
        min(len(view.reports), DAYS_SHOWN) / DAYS_SHOWN,
        (len(view.allocations) - len(view.reports)) / DAYS_SHOWN,
    ]
    features = np.zeros((FEATURES, len(people)))
    reports, given = view.reports[::-1][:DAYS_SHOWN], view.allocations[::-1][:DAYS_SHOWN]
    features[: len(reports)] = np.log1p(_PEOPLE * reports / people) / np.log1p(_PEOPLE)
    features[DAYS_SHOWN : DAYS_SHOWN + len(given)] = given / people
    for row, values in enumerate(standing, start=2 * DAYS_SHOWN):
        features[row] = values
    return np.ascontiguousarray(features.T.clip(0, 1), dtype=np.float32)


def amounts(action: Any, view: View) -> Floats:
    """`action` is each county's share of the stock. Shares above 1 in all are scaled down."""
    shares = np.asarray(action, dtype=float)
    if shares.shape != view.population.shape or not np.isfinite(shares).all():
        raise AllocationError(
            f"day {view.day}: the action must be one finite number for each of the "
            f"{len(view.counties)} counties, and it is {action!r}."
        )
    shares = np.maximum(shares, 0)
    return shares * (view.stock / max(shares.sum(), 1))


class TrainedAgent(Policy):
    """Shows an agent what the environment would, and follows its actions in the same way."""

    def __init__(self, act: Callable[[Floats], Any]) -> None:
        self.act = act

    def allocate(self, view: View) -> Floats:
        return amounts(self.act(observation(view)), view)
