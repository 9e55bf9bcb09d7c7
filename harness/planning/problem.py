"""The planning problem as the compiled loops take it. Plans are rates, (days left, counties).

Its numbers lie in a few arrays of records, since each further array makes a loop slower to
compile and to call. People are fractions of their county's population.
"""

from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from harness.arrays import Floats, read_only
from harness.compiled import compiled_loop
from harness.policy.contract import Belief, View

RULES = np.dtype(
    [
        ("stay", float),  # 1 - beta - gamma
        ("effect", float),  # sensitivity or efficacy
        ("per_day", float),  # what one hidden-day adds to the objective
        ("floor", float),  # the lowest rate, where a county's capacity allows it
        ("review", np.int64),
        ("vaccinating", np.int64),
        ("registry", np.int64),
    ]
)
COUNTY = np.dtype(
    [
        ("people", float),
        ("capacity", float),  # the highest rate
        ("per_case", float),  # what one infection adds to the objective
        ("ratio", float),  # a test's gain this morning, as a multiple of the stored one
        ("need", float),  # what to go by where nothing gains
        ("q_h", float),  # the objective's slopes in h, s and the share vaccinated
        ("q_s", float),
        ("q_v", float),
    ]
)
DAY = np.dtype(
    [
        ("lambda_", float),
        ("budget", float),  # what is served
        ("share", float),  # the same, as a share of what the last review asked for
        ("stiffness", float),  # the weight of the fairness penalty
        ("so_far", float),  # the objective before this day in the last pass, without the penalty
    ]
)
STATE = np.dtype(
    [
        ("alpha", float),
        ("imported", float),
        ("h", float),
        ("s", float),
        ("vaccinated", float),  # the sum of earlier vaccination rates
        ("p", float),
        ("gain", float),  # what one more test or dose takes off the objective
        ("pool", float),  # the people whom it could help, when `gain` was worked out
    ]
)
# An item of a knapsack. `order` numbers the item that has this place when they are sorted.
ITEM = np.dtype(
    [("worth", float), ("cost", float), ("ceiling", float), ("rate", float), ("order", np.int64)]
)

# With a registry, a perfect vaccine could leave nobody susceptible, and no gradient to follow.
_BEST_EFFICACY = 1 - 1e-9


class Problem(NamedTuple):
    """With n counties and T days that count. The loops write their last pass into it."""

    coupling: Floats  # K, (n, n)
    rules: Floats  # (1,)
    counties: Floats  # (n,)
    days: Floats  # (T,)
    states: Floats  # (T + 1, n)
    items: Floats  # (n,)
    vectors: Floats  # (2, n), for a product with K

    @property
    def review(self) -> int:
        return int(self.rules["review"][0])

    def spending(self, budgets: Floats) -> Self:
        """The same problem with these daily totals. No day passes that of its review."""
        days = self.days.copy()
        _set_budgets(days, read_only(np.ascontiguousarray(budgets)), np.inf, self.review)
        return self._replace(days=days)


def as_problem(view: View, belief: Belief, capacity: Floats, min_rate: float = 0.0) -> Problem:
    people, horizon = view.population, view.days_left + view.after_days
    n, by_case = len(people), view.objective in ("infections", "harm")
    vaccinating, registry = view.kind == "vaccination", view.unvaccinated is not None
    effect = min(belief.effect, _BEST_EFFICACY) if registry else belief.effect
    stay = 1 - belief.beta - belief.gamma
    rule = stay, effect, not by_case, min_rate, view.review_days, vaccinating, registry
    rules, counties, items = _rules(rule), np.zeros(n, COUNTY), np.zeros(n, ITEM)
    days, states = np.zeros(horizon, DAY), np.zeros((horizon + 1, n), STATE)

    known, alpha, lambda_ = np.empty((5, n)), belief.alpha, belief.lambda_
    known[0], known[1], known[2], known[3] = people, capacity, belief.hidden, belief.susceptible
    by_day = np.asarray(alpha).ndim > 1 or not isinstance(lambda_, float)
    known[4], usual = (0.0, 0.0) if by_day else (alpha, float(lambda_))
    _fill(rules, counties, days, states, items, known, read_only(view.budgets), usual)
    if by_day:
        _fill_days(days["lambda_"], lambda_)
        _fill_days(states["alpha"], alpha)
    if not isinstance(belief.imports, float) or belief.imports:
        _fill_days(states["imported"], belief.imports / people)
    if by_case:
        counties["per_case"] = view.harm if view.objective == "harm" else 1.0
    if view.unvaccinated is not None:
        states[0]["vaccinated"] = 1 - view.unvaccinated / people
    elif vaccinating:
        states[0]["vaccinated"] = view.allocations.sum(axis=0) / people
    return Problem(belief.network.coupling, rules, counties, days, states, items, known[:2])


@lru_cache(maxsize=8)
def _rules(values: tuple[float, ...]) -> Floats:
    """Nothing writes to them, so every day's problem can have the same."""
    return np.array([values], RULES)


@compiled_loop
def _fill(
    rules: Floats,
    counties: Floats,
    days: Floats,
    states: Floats,
    items: Floats,
    known: Floats,
    budgets: Floats,
    lambda_: float,
) -> None:
    """`known` is (5, counties): the people, capacities, hidden, susceptible, and alpha."""
    most = 0.0
    for i in range(len(counties)):
        people, most = known[0, i], most + known[1, i]
        counties[i].people, counties[i].capacity = people, known[1, i] / people
        items[i].cost, items[i].order = people, i
        states[0, i].h, states[0, i].s = known[2, i] / people, known[3, i] / people
        for t in range(len(states)):
            states[t, i].alpha = known[4, i]
    for t in range(len(days)):
        days[t].lambda_ = lambda_
    _set_budgets(days, budgets, most, rules[0].review)


def _fill_days(array: Floats, values: ArrayLike) -> None:
    """The last day that is given stands for those after it."""
    given = np.asarray(values)
    if given.ndim < array.ndim:
        array[...] = given
    else:
        array[: len(given)], array[len(given) :] = given[: len(array)], given[-1]


@compiled_loop
def _set_budgets(days: Floats, budgets: Floats, most: float, review: int) -> None:
    for t in range(len(days)):
        days[t].share = 1.0
        if t < len(budgets):
            asked = min(budgets[t - t % review], most)
            days[t].budget = min(budgets[t], asked)
            if asked > 0:
                days[t].share = days[t].budget / asked


def held(problem: Problem, decisions: Floats, days: int) -> Floats:
    """The plan that follows from a row of rates for each review."""
    return decisions.repeat(problem.review, axis=0)[:days] * problem.days["share"][:days, None]


def even_plan(problem: Problem, days: int) -> Floats:
    """The same rate everywhere, as far as capacities allow."""
    even = problem.days["budget"][: days : problem.review] / problem.counties["people"].sum()
    return held(problem, np.minimum(even[:, None], problem.counties["capacity"]), days)


def net_gain(problem: Problem, plan: Floats) -> Floats:
    """The last pass's gains less the fairness penalty's slope. The gradient is -N times this."""
    people, days = problem.counties["people"], len(plan)
    above = plan - (plan @ people / people.sum())[:, None]
    return problem.states["gain"][:days] - problem.days["stiffness"][:days, None] * above
