"""The model itself, forwards and backwards: depletion, imports and vaccination included."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harness.arrays import Floats
from harness.compiled import compiled
from harness.planning.knapsack import best_rates
from harness.planning.problem import Problem, multiply, unfairness


class Path(NamedTuple):
    """A plan's consequences, and the value of changing them."""

    h: Floats  # (T + 1, n)
    s: Floats  # (T + 1, n)
    p: Floats  # (T, n)
    value: Floats  # (T, n): hidden-days per unit of tomorrow's h (screening) or s (vaccination)
    gradient: Floats  # (T, n)
    scratch: Floats  # (4, n)
    order: NDArray[np.int64]


def new_path(problem: Problem) -> Path:
    days, n = problem.alpha.shape
    states, by_day = np.zeros((2, days + 1, n)), np.zeros((3, days, n))
    states[:, 0] = problem.hidden, problem.susceptible
    return Path(*states, *by_day, np.zeros((4, n)), np.arange(n))  # type: ignore[call-arg]


@compiled
def forward(problem: Problem, plan: Floats, path: Path, improve: bool, easing: float) -> float:
    """Run the model, and return `hidden_days` plus the fairness penalty.

    With `improve`, each day's rates are first replaced by the best for that morning's state and
    for the values of the last backward pass, as if the fairness were at least `easing`.

    Unless the problem is `exact`, the other counties' part of the infection product is
    exp(-sum), which makes it a matrix-vector product.
    """
    days, n = plan.shape
    coupling, population, alpha = problem.coupling, problem.population, problem.alpha
    h, s, p, mixed, worth = path.h, path.s, path.p, path.scratch[0], path.scratch[1]
    total = 0.0
    for t in range(days):
        lambda_ = problem.lambda_[t]
        if not problem.exact:
            multiply(coupling, h[t], mixed, False)
        for i in range(n):
            risk = alpha[t, i] * (1 + lambda_ * coupling[i, i]) * h[t, i]
            reach = alpha[t, i] * lambda_
            if problem.exact:
                for j in range(n):
                    x = reach * coupling[i, j] * h[t, j] if j != i else 0.0
                    risk = risk * (1 - x) + x
            else:
                risk -= (1 - risk) * math.expm1(-reach * (mixed[i] - coupling[i, i] * h[t, i]))
            p[t, i] = risk

        if improve:
            stiffness, budget, even_gain = problem.stiffness[t], problem.budgets[t], 0.0
            for i in range(n):
                pool = s[t, i] if problem.vaccinating else h[t, i]
                worth[i] = problem.effect * pool * path.value[t, i] / population[i]
                if problem.vaccinating and t == days - 1:  # too late to count: go by risk
                    worth[i] = 0.0 if stiffness > 0 else pool * p[t, i]
                even_gain += population[i] * worth[i]
            if budget > 0:
                stiffness = max(stiffness, easing * even_gain / budget)
            floor, ceiling = problem.floor, problem.ceiling
            best_rates(worth, stiffness, population, floor, ceiling, budget, path.order, plan[t])

        for i in range(n):
            infected = min(p[t, i] * s[t, i] + problem.imports[t, i], s[t, i])
            s[t + 1, i], h[t + 1, i] = s[t, i] - infected, problem.stay * h[t, i] + infected
            if problem.vaccinating:
                s[t + 1, i] -= problem.effect * min(plan[t, i] * s[t, i], s[t + 1, i])
            else:
                h[t + 1, i] -= problem.effect * plan[t, i] * h[t, i]
            total += population[i] * h[t + 1, i]
    return total + unfairness(problem, plan, path.gradient)


@compiled
def backward(problem: Problem, plan: Floats, path: Path) -> None:
    """The adjoint of the last forward pass. Fills `path.value` and `path.gradient`."""
    days, n = plan.shape
    coupling, population, alpha = problem.coupling, problem.population, problem.alpha
    h, s, p, effect = path.h, path.s, path.p, problem.effect
    q_h, q_s, weighted, mixed = path.scratch[0], path.scratch[1], path.scratch[2], path.scratch[3]
    for i in range(n):
        q_h[i], q_s[i] = population[i], 0.0
    for t in range(days - 1, -1, -1):
        lambda_ = problem.lambda_[t]
        for i in range(n):
            left = s[t, i] * (1 - p[t, i]) - problem.imports[t, i]
            stay, kept, dose = problem.stay, q_s[i], 0.0
            if not problem.vaccinating:
                path.value[t, i], path.gradient[t, i] = q_h[i], -effect * q_h[i] * h[t, i]
                stay -= effect * plan[t, i]
            elif plan[t, i] * s[t, i] <= left:
                path.value[t, i], path.gradient[t, i] = q_s[i], -effect * q_s[i] * s[t, i]
                dose = effect * plan[t, i] * q_s[i]
            else:  # the doses reach everyone who is left
                path.value[t, i], path.gradient[t, i] = q_s[i], 0.0
                kept *= 1 - effect
            infection = q_h[i] - kept
            q_s[i] = kept - dose + infection * (p[t, i] if left > 0 else 1.0)
            per_contact = alpha[t, i] * infection * s[t, i] * (1 - p[t, i]) if left > 0 else 0.0
            at_home = 1 + lambda_ * coupling[i, i]
            spared = max(1 - alpha[t, i] * at_home * h[t, i], 1e-300)
            q_h[i] = population[i] + stay * q_h[i] + per_contact * at_home / spared
            weighted[i] = per_contact * lambda_
        if problem.exact:
            for i in range(n):
                reach = alpha[t, i] * lambda_
                for j in range(n):
                    link = coupling[i, j] if j != i else 0.0
                    q_h[j] += weighted[i] * link / max(1 - reach * link * h[t, j], 1e-300)
        else:
            multiply(coupling, weighted, mixed, True)
            for i in range(n):
                q_h[i] += mixed[i] - coupling[i, i] * weighted[i]
    unfairness(problem, plan, path.gradient)
