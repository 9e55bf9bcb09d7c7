"""The base of policies that plan."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from harness.planning.planner import Planner, check_min_rate
from harness.policy.contract import Belief, Policy, View


@dataclass(kw_only=True)
class PlanningPolicy(Policy):
    """A policy with the two fairness options."""

    fairness: Annotated[float, Field(ge=0, le=1e12)] = 0.0
    min_rate: Annotated[float, Field(ge=0, le=1)] = 0.0

    def planner(self, view: View, belief: Belief) -> Planner:
        return Planner(view, belief, fairness=self.fairness, min_rate=self.min_rate)

    def validate(self, view: View) -> None:
        check_min_rate(view, self.min_rate)
