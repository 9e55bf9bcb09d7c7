"""Planner: what a policy calls to turn a belief about today into a plan."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from harness.arrays import Floats
from harness.planning.dynamics import backward, forward, new_path
from harness.planning.problem import SMALL, Problem, even_plan
from harness.planning.surrogate import frank_wolfe, surrogate
from harness.planning.sweep import DIRECT, EASED, search, sweep
from harness.policy.contract import Belief, View

StepRule = Literal["1/(k+1)", "2/(k+3)"]

QUICK_TOLERANCE = 1e-5
_RESTARTS = 200
# Large regions get fewer restarts: about this many terms of the network, over all of them.
_SEARCH_EFFORT = 2e8


class Planner:
    """Plans the days that are left. A plan is (days_left, counties), in tests or doses.

    `belief` is an estimate, or `view.truth` for a privileged policy. `fairness` and `min_rate`
    are as for the built-in policies.
    """

    def __init__(
        self, view: View, belief: Belief, *, fairness: float = 0.0, min_rate: float = 0.0
    ) -> None:
        self._problem = as_problem(view, belief, min_rate)
        self._fairness = fairness

    def frank_wolfe(self, iterations: int = 50, step: StepRule = "1/(k+1)") -> Floats:
        """The paper's method on the paper's surrogate, which holds today's parameters fixed."""
        problem, k = self._problem, np.arange(iterations)
        problem = problem._replace(
            alpha=np.tile(problem.alpha[0], (len(problem.alpha), 1)),
            lambda_=np.full_like(problem.lambda_, problem.lambda_[0]),
        )
        steps = {"1/(k+1)": 1 / (k + 1), "2/(k+3)": 2 / (k + 3)}[step]
        fair = with_fairness(problem, self._fairness, surrogate_gradient)
        return frank_wolfe(fair, steps) * problem.population

    def quick(self, start: ArrayLike | None = None) -> Floats:
        """A good plan for the model itself. `start`, such as yesterday's plan, saves time."""
        problem = with_fairness(self._problem, self._fairness, model_gradient)
        rates, easing = (
            (even_plan(problem), EASED) if start is None else (self._rates(start), DIRECT)
        )
        return (
            sweep(problem, rates, new_path(problem), easing, QUICK_TOLERANCE)[1]
            * problem.population
        )

    def best(self) -> Floats:
        """The best plan that a long search finds."""
        problem = with_fairness(self._problem, self._fairness, model_gradient)
        restarts = min(_RESTARTS, int(_SEARCH_EFFORT / problem.alpha.size / len(problem.hidden)))
        return (
            search(problem, even_plan(problem), new_path(problem), restarts)[1] * problem.population
        )

    def hidden_days(self, plan: ArrayLike) -> float:
        """What a plan leads to, if the belief is right."""
        problem = self._problem._replace(exact=True)
        return forward(problem, self._rates(plan), new_path(problem), False, 0.0)

    def _rates(self, plan: ArrayLike) -> Floats:
        problem, amounts = self._problem, np.ascontiguousarray(plan, dtype=float)
        if amounts.shape != problem.alpha.shape:
            raise ValueError(f"a plan must have shape {problem.alpha.shape}, not {amounts.shape}")
        return np.minimum(amounts / problem.population, problem.ceiling)


def as_problem(view: View, belief: Belief, min_rate: float = 0.0) -> Problem:
    population = np.array(view.population)
    shape = (view.days_left, len(population))
    check_min_rate(view, min_rate)

    def filled(values: ArrayLike, shape: tuple[int, ...]) -> Floats:
        array = np.empty(shape)
        array[...] = values
        return array

    return Problem(
        coupling=belief.network.coupling,
        population=population,
        hidden=filled(belief.hidden, shape[1:]) / population,
        susceptible=filled(belief.susceptible, shape[1:]) / population,
        alpha=filled(belief.alpha, shape),
        lambda_=filled(belief.lambda_, shape[:1]),
        imports=filled(belief.imports, shape) / population,
        stay=1 - belief.beta - belief.gamma,
        effect=float(belief.effect),
        vaccinating=view.kind == "vaccination",
        vaccinated=view.allocations.sum(axis=0) / population,
        budgets=np.minimum(view.budgets, view.capacity.sum()),
        floor=float(min_rate),
        ceiling=view.capacity / population,
        stiffness=np.zeros(view.days_left),
        exact=len(population) <= SMALL,
    )


def check_min_rate(view: View, min_rate: float) -> None:
    highest = min(view.budgets.min(), view.capacity.sum()) / view.population.sum()
    if min_rate > highest * (1 + 1e-12):
        raise ValueError(
            f"min_rate = {min_rate:g} needs {min_rate * view.population.sum():,.0f} a day, and the "
            f"budget and max_rate allow a rate of {highest:.6g} at most. Lower it, or raise them."
        )


def model_gradient(problem: Problem, plan: Floats) -> Floats:
    path = new_path(problem)
    forward(problem, plan, path, False, 0.0)
    backward(problem, plan, path)
    return path.gradient


def surrogate_gradient(problem: Problem, plan: Floats) -> Floats:
    gradient = np.empty_like(plan)
    surrogate(problem, plan, gradient)
    return gradient


def with_fairness(
    problem: Problem, fairness: float, gradient: Callable[[Problem, Floats], Floats]
) -> Problem:
    """Weigh each day's penalty by what an average test is worth that day under the even plan.

    A county where a test is worth 10% more than the average then gets a rate 10% / fairness
    above the even one, whatever the region, the budget and the size of the epidemic.
    """
    if not fairness:
        return problem
    worth = np.abs(gradient(problem, even_plan(problem))).sum(axis=1) / problem.population.sum()
    even = problem.budgets / problem.population.sum()
    stiffness = fairness * np.maximum(worth, 1e-9 * worth.max() + 1e-200) / np.maximum(even, 1e-12)
    return problem._replace(stiffness=stiffness)
