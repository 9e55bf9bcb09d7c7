"""The paper's linear surrogates, and its Frank-Wolfe method."""

import numpy as np

from harness.arrays import Floats
from harness.compiled import compiled
from harness.planning.knapsack import best_rates
from harness.planning.problem import Problem, even_plan, multiply, unfairness

# Without depletion, growth over a very long horizon would overflow.
_HUGE = 1e100


@compiled
def surrogate(problem: Problem, plan: Floats, gradient: Floats) -> float:
    """The objective under h(t+1) = U(t) h(t), fairness included. Fills `gradient`, (T, n).

    U(t) = (1 - beta - gamma) I + alpha W - diag(a(t)). For vaccination, a(t) is the sum of all
    rates so far; the diagonal of U then stops at zero, or h would change sign.
    """
    days, n = plan.shape
    coupling, population, alpha = problem.coupling, problem.population, problem.alpha
    h, diagonal = np.empty((days + 1, n)), np.empty((days, n))
    removal, mixed, q, weighted = problem.vaccinated.copy(), np.empty(n), np.empty(n), np.empty(n)
    for i in range(n):
        h[0, i], q[i] = problem.hidden[i], population[i]
    total = 0.0
    for t in range(days):
        lambda_ = problem.lambda_[t]
        multiply(coupling, h[t], mixed, False)
        for i in range(n):
            removal[i] = plan[t, i] + (removal[i] if problem.vaccinating else 0.0)
            at_home = alpha[t, i] * (1 + lambda_ * coupling[i, i])
            diagonal[t, i] = max(problem.stay + at_home - problem.effect * removal[i], 0.0)
            abroad = alpha[t, i] * lambda_ * (mixed[i] - coupling[i, i] * h[t, i])
            h[t + 1, i] = min(diagonal[t, i] * h[t, i] + abroad, _HUGE)
            total += population[i] * h[t + 1, i]
    for t in range(days - 1, -1, -1):
        for i in range(n):
            gradient[t, i] = -problem.effect * q[i] * h[t, i] if diagonal[t, i] > 0 else 0.0
            if problem.vaccinating and t < days - 1:
                gradient[t, i] += gradient[t + 1, i]
            weighted[i] = alpha[t, i] * problem.lambda_[t] * q[i]
        multiply(coupling, weighted, mixed, True)
        for i in range(n):
            q[i] = population[i] + diagonal[t, i] * q[i] + mixed[i] - coupling[i, i] * weighted[i]
            q[i] = min(q[i], _HUGE)
    return total + unfairness(problem, plan, gradient)


@compiled
def frank_wolfe(problem: Problem, steps: Floats) -> Floats:
    """From the even plan, move by each of `steps` towards the best plan for the gradient.

    A fairness penalty stays quadratic in that subproblem: a linear one would only ever offer
    corners, and could not settle near the even plan.
    """
    plan, population = even_plan(problem), problem.population
    days, n = plan.shape
    gradient, worth, corner, order = np.empty((days, n)), np.empty(n), np.empty(n), np.arange(n)
    floor, ceiling = problem.floor, problem.ceiling
    for step in steps:
        surrogate(problem, plan, gradient)
        for t in range(days):
            stiffness, budget = problem.stiffness[t], problem.budgets[t]
            for i in range(n):
                worth[i] = stiffness * plan[t, i] - gradient[t, i] / population[i]
            best_rates(worth, stiffness, population, floor, ceiling, budget, order, corner)
            for i in range(n):
                plan[t, i] += step * (corner[i] - plan[t, i])
    return plan
