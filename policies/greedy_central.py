import numpy as np

from harness import View
from shcr_policies.greedy import Greedy


class GreedyCentral(Greedy):
    """As greedy, weighing each county by the people that one of its cases reaches."""

    def __init__(self) -> None:
        self.reach: np.ndarray | None = None

    def priority(self, view: View) -> np.ndarray:
        if self.reach is None:
            # Ten days of an epidemic that would neither grow nor shrink, at mixing 0.5.
            spread = (view.beta + view.gamma) * view.network.lambda_at(0.5)
            people = view.population
            for _ in range(10):
                people = people + spread * (people @ view.network.coupling)
            self.reach = people / view.population
        return super().priority(view) * self.reach
