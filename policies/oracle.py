import numpy as np

from harness import PlanningPolicy, View


class Oracle(PlanningPolicy):
    """The best plan found for the true model, knowing every change to come."""

    privileged = True
    deterministic = True

    def allocate(self, view: View) -> np.ndarray:
        if view.day == 0:
            self.plan = self.planner(view, view.truth).best()
        elif view.truth.exact:
            self.plan = self.plan[-view.days_left :]
        else:  # chance has moved the epidemic off the planned path
            self.plan = self.planner(view, view.truth).quick(self.plan)
        return self.plan[0]
