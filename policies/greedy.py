import numpy as np

from harness import Policy, View, share


class Greedy(Policy):
    """Fill counties to capacity, in order of their recent cases per head."""

    def allocate(self, view: View) -> np.ndarray:
        if not view.reports.any():
            return share(view, view.population)
        order = np.argsort(-self.priority(view), kind="stable")
        room = view.capacity[order]
        amounts = np.empty(len(order))
        amounts[order] = np.clip(view.budget - (room.cumsum() - room), 0, room)
        return amounts

    def priority(self, view: View) -> np.ndarray:
        """The hidden share of each county, allowing for the tests that it has had."""
        days, rates = len(view.reports), view.allocations / view.population
        screening = rates if view.kind == "screening" else 0 * rates
        since = screening[::-1].cumsum(axis=0)[::-1][:days]
        weights = 0.5 ** (np.arange(days)[::-1] / 4)
        cases = weights @ view.reports
        # The limit only prevents an overflow, after years of screening.
        exposure = (view.beta + screening[:days]) * np.exp(np.minimum(since, 500))
        effort = view.population * (weights @ exposure)
        level = (cases + 3) / (effort + 3 * effort.sum() / cases.sum())
        if view.kind == "screening":
            return level
        # A dose is of use only to someone whom no dose has reached.
        if view.unvaccinated is None:
            return level * (1 - rates).prod(axis=0)
        return level * view.unvaccinated / view.population
