from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, PositiveInt

from harness import PlanningPolicy, View, estimate, share


@dataclass(kw_only=True)
class FrankWolfe(PlanningPolicy):
    """The paper's method: estimate from the reports, then plan by Frank-Wolfe."""

    iterations: PositiveInt = 50
    step: Literal["1/(k+1)", "2/(k+3)"] = "1/(k+1)"
    replan_every: PositiveInt | None = None
    window: Annotated[int, Field(ge=2)] = 14

    def __post_init__(self) -> None:
        self.planned_on: int | None = None

    def allocate(self, view: View) -> np.ndarray:
        if self.planned_on is None or view.day - self.planned_on >= (self.replan_every or np.inf):
            belief = estimate(view, window=self.window)
            self.planned_on = view.day
            if belief is None:
                self.planned_on = None
                return share(view, view.population)
            self.plan = self.planner(view, belief).frank_wolfe(self.iterations, self.step)
        return self.plan[view.day - self.planned_on]
