"""A policy that an office could run on a spreadsheet, and that still uses the network."""

from dataclasses import dataclass

import numpy as np

from harness import Policy, View, share


@dataclass
class Neighbours(Policy):
    """Fill counties in order of their case rate times the people whom their cases can reach."""

    days: int = 5
    mixing: float = 0.5

    def __post_init__(self) -> None:
        if self.days < 1 or not 0 <= self.mixing <= 1:
            raise ValueError("days must be at least 1, and mixing between 0 and 1")

    def allocate(self, view: View) -> np.ndarray:
        if len(view.reports) < self.days:
            return share(view, view.population)

        # Our own tests raise the reports, so divide by the rate at which cases were found.
        reports = view.reports[-self.days :]
        given = view.allocations[: len(view.reports)][-self.days :]
        tested = given if view.kind == "screening" else 0 * given
        hidden = (reports.sum(axis=0) + 0.5) / (view.beta * view.population + tested).sum(axis=0)

        # Contacts that a hidden case in each county has, in all counties together.
        weights = view.network.weights(view.network.lambda_at(self.mixing))
        reach = view.population @ weights / view.population

        amounts, left = np.zeros(len(view.counties)), view.budget
        for county in np.argsort(-hidden * reach):
            amounts[county] = min(left, view.capacity[county])
            left -= amounts[county]
        return amounts
