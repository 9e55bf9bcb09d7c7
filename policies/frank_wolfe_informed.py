from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import PositiveInt

from harness import PlanningPolicy, View


@dataclass(kw_only=True)
class FrankWolfeInformed(PlanningPolicy):
    """The paper's experiment: Frank-Wolfe on the true state, with the R program's settings."""

    privileged = True
    deterministic = True

    iterations: PositiveInt = 50
    step: Literal["1/(k+1)", "2/(k+3)"] = "2/(k+3)"
    replan_every: PositiveInt = 1

    def allocate(self, view: View) -> np.ndarray:
        if view.day == 0 or view.day - self.planned_on >= self.replan_every:
            self.planned_on: int = view.day
            self.plan = self.planner(view, view.truth).frank_wolfe(self.iterations, self.step)
        return self.plan[view.day - self.planned_on]
