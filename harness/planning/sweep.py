"""Plans for the model itself: the sweep, and a search that restarts it."""

from typing import Any

import numpy as np

from harness.arrays import Floats
from harness.compiled import compiled
from harness.planning.dynamics import Path, backward, forward
from harness.planning.problem import Problem

_MOST_PASSES = 40
# Fairness in the first passes from a cold start. Moving to the corners by degrees, and not in one
# jump, tends to end closer to the best plan.
EASED = np.array([0.1, 0.045, 0.02])
DIRECT = np.zeros(0)
# For a plain True or False, numba would compile `forward` once more.
_YES: Any = np.True_
_NO: Any = np.False_


@compiled
def sweep(
    problem: Problem, plan: Floats, path: Path, easing: Floats, tolerance: float
) -> tuple[float, Floats, int]:
    """Improve `plan` until a pass gains less than `tolerance`, as a share of the objective.

    The objective is nearly linear in one day's rates when the others are fixed. So a backward
    pass prices every county and day, and a forward pass then solves each day's knapsack on the
    state that the earlier days have just produced. `plan` need not be feasible.

    Returns the objective, the plan, and the number of passes in both directions.
    """
    forward(problem, plan, path, _NO, 0.0)
    objective, trial = np.inf, plan
    for number in range(_MOST_PASSES):
        backward(problem, trial, path)
        trial, eased = np.empty(plan.shape), number < len(easing)
        reached = forward(problem, trial, path, _YES, easing[number] if eased else 0.0)
        settled = not eased and not reached < objective * (1 - tolerance)
        if reached < objective:
            objective, plan = reached, trial
        if settled:
            break
    return objective, plan, 2 * number + 3


def search(problem: Problem, plan: Floats, path: Path, restarts: int) -> tuple[float, Floats]:
    """Sweep again and again from the best plan so far, with a run of its days disturbed.

    A sweep stops where no single day can be improved, and such plans differ mainly in the order
    in which counties take their turns. The disturbances are the same on every call.
    """
    rng = np.random.default_rng(0)
    objective, plan, _ = sweep(problem, plan, path, EASED, 1e-9)
    for _ in range(restarts if len(plan) > 1 else 0):
        found, trial, _ = sweep(problem, _disturbed(plan, rng), path, DIRECT, 1e-3)
        if found < objective:
            objective, plan, _ = sweep(problem, trial, path, DIRECT, 1e-9)
    return _blend(problem, plan, path, objective)


def _disturbed(plan: Floats, rng: np.random.Generator) -> Floats:
    kind, where, length = rng.random(3)
    days = 2 + int(length**2 * (len(plan) - 1))
    first = int(where * (len(plan) - days + 1))
    trial = plan.copy()
    run = trial[first : first + days]
    if kind < 0.4:
        run[:] = run.mean(axis=0) * rng.uniform(0.5, 1.5, plan.shape[1])
    elif kind < 0.7:
        rng.shuffle(run)
    else:
        run *= rng.uniform(0, 2, run.shape)
    return trial


def _blend(problem: Problem, plan: Floats, path: Path, objective: float) -> tuple[float, Floats]:
    """Go part of the way to the next sweep's plan, for as long as that helps.

    Depletion bends the objective, so the best plan may lie between the corners.
    """
    step = 0.5
    for _ in range(_MOST_PASSES):
        forward(problem, plan, path, False, 0.0)
        backward(problem, plan, path)
        corner = np.empty_like(plan)
        forward(problem, corner, path, True, 0.0)
        while step > 1e-3:
            trial = plan + step * (corner - plan)
            if (found := forward(problem, trial, path, False, 0.0)) < objective * (1 - 1e-8):
                objective, plan, step = found, trial, min(2 * step, 1.0)
                break
            step /= 3
        else:
            break
    return objective, plan
