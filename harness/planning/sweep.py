"""Plans for the model itself, for given daily totals: the sweep, and a search that restarts it."""

from functools import lru_cache
from math import inf
from typing import NamedTuple

import numpy as np

from harness.arrays import Floats
from harness.planning.dynamics import IMPROVE, backward, follow, forward
from harness.planning.fairness import unfairness, weigh_fairness
from harness.planning.problem import Problem

# Fairness in the first rounds from a cold start. Moving to the corners by degrees, and not in one
# jump, tends to end closer to the best plan.
EASED = (0.1, 0.045, 0.02)
# A dose lowers the worth of the next one in its county, by slowing every later day's growth. So
# vaccination begins with short steps, and needs no easing.
_BEND_OF_DOSES = 16.0


class Found(NamedTuple):
    objective: float
    plan: Floats


def sweep(
    problem: Problem,
    plan: Floats,
    tolerance: float,
    rounds: int = 40,
    easing: tuple[float, ...] = (),
    fairness: float = 0.0,
    hopeless: float = inf,
) -> Found:
    """Improve `plan` until a round changes the objective by less than the share `tolerance`.

    The objective is nearly linear in one day's rates when the others are fixed. So in each round
    a backward pass prices every county and day, and a forward pass then makes each decision on
    the state that the earlier ones have just produced. After a round that overshoots, the next
    takes a shorter step. `plan` need not be feasible. `fairness` sets the problem's penalty.
    A round that ends above `hopeless` is the last.
    """
    before = follow(problem, plan)
    best, bend, priced = Found(inf, plan), 0.0, False
    if problem.rules["vaccinating"].item():
        bend, easing = _BEND_OF_DOSES, ()
    for number in range(rounds):
        if not priced:
            backward(*problem, plan)
        if fairness and number == 0:
            weigh_fairness(problem.counties, problem.days, problem.states, fairness)
            before += unfairness(problem.counties, problem.days, plan)
        trial, eased = plan.copy(), number < len(easing)
        reached = forward(*problem, trial, IMPROVE, easing[number] if eased else 0.0, bend)
        if number == 0 or reached < best.objective:
            best = Found(reached, trial)
        if reached > hopeless or not (eased or abs(reached - before) > tolerance * before):
            break
        priced = number > len(easing) and reached > before
        if priced:
            bend = max(4 * bend, 1.0)
        else:
            before, plan, bend = reached, trial, bend / 2
    return best


def search(problem: Problem, best: Found, restarts: int) -> Found:
    """Sweep again and again from the best plan so far, with a run of its days disturbed.

    A sweep stops where no single day can be improved, and such plans differ mainly in the order
    in which counties take their turns. The disturbances are the same on every call.
    """
    days, n = best.plan.shape
    # Short steps recover slowly from a disturbance, so only whole steps can be judged early.
    patience = inf if problem.review > 1 or problem.rules["vaccinating"][0] else 1.001
    review, states, mornings = problem.review, problem.states.view(float), None
    fair = problem.days["stiffness"].any()
    tails = {
        day: problem._replace(days=problem.days[day:], states=problem.states[day:])
        for day in range(0, days, review)
    }
    for first, end, factors in _disturbances(days, n, restarts if days > review else 0):
        if mornings is None:
            follow(problem, best.plan)
            mornings, so_far = states.copy(), problem.days["so_far"].tolist()
        trial = best.plan.copy()
        run = trial[first:end]
        if isinstance(factors, int):
            run[:] = np.concatenate((run[factors:], run[:factors]))
        else:
            run[:] = np.add.reduce(run) * factors
        # Earlier days hardly answer to the disturbance, and are left out until it has paid.
        day = first // review * review
        states[day], past = mornings[day], so_far[day]
        if fair:
            past += unfairness(problem.counties, problem.days, trial[:day])
        found = sweep(tails[day], trial[day:], 1e-3, hopeless=best.objective * patience - past)
        if past + found.objective < best.objective * (1 - 1e-9):
            trial[day:] = found.plan
            best, mornings = sweep(problem, trial, 1e-9), None
            if past + found.objective < best.objective:
                best = Found(past + found.objective, trial)
    return best


@lru_cache(maxsize=2)
def _disturbances(days: int, n: int, count: int) -> list[tuple[int, int, Floats | int]]:
    """Each takes a run of days, and either turns it by a day or evens it out, a little unevenly."""
    rng = np.random.default_rng(0)
    found: list[tuple[int, int, Floats | int]] = []
    for number in range(count):
        length = 2 + int(rng.random() ** 2 * (days - 1))
        first = int(rng.integers(days - length + 1))
        factors = rng.uniform(0.5, 1.5, n) / length if number % 4 else 1 if number % 8 else -1
        found.append((first, first + length, factors))
    return found
