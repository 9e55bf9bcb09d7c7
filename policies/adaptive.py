from dataclasses import dataclass

import numpy as np

from harness import PlanningPolicy, Tracker, View, share


@dataclass(kw_only=True)
class Adaptive(PlanningPolicy):
    """Track hidden cases, alpha and lambda from the reports, and plan afresh every day."""

    def __post_init__(self) -> None:
        self.tracker = Tracker()
        self.plan: np.ndarray | None = None

    def allocate(self, view: View) -> np.ndarray:
        belief = self.tracker.update(view)
        if belief is None:
            return share(view, view.population)
        rest = None if self.plan is None else self.plan[1:]
        self.plan = self.planner(view, belief).quick(start=rest)
        return self.plan[0]
