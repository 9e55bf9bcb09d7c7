"""The planning problem as the compiled loops take it. Plans are rates, (days, counties)."""

from typing import NamedTuple

import numpy as np

from harness.arrays import Floats
from harness.compiled import compiled

# Up to this many counties, plain loops beat BLAS and the infection product is exact.
SMALL = 64


class Problem(NamedTuple):
    """With T days and n counties. States are fractions of the population."""

    coupling: Floats  # K, (n, n)
    population: Floats  # (n,)
    hidden: Floats  # (n,)
    susceptible: Floats  # (n,)
    alpha: Floats  # (T, n)
    lambda_: Floats  # (T,)
    imports: Floats  # (T, n)
    stay: float  # 1 - beta - gamma
    effect: float  # sensitivity or efficacy
    vaccinating: bool
    vaccinated: Floats  # (n,), the sum of past vaccination rates
    budgets: Floats  # (T,), no more than the counties can use
    floor: float  # the lowest rate
    ceiling: Floats  # (n,), the highest rate
    stiffness: Floats  # (T,), the weight of the fairness penalty
    exact: bool  # whether to take the infection product term by term


@compiled
def even_plan(problem: Problem) -> Floats:
    """The same rate everywhere."""
    plan = np.empty(problem.alpha.shape)
    people = problem.population.sum()
    for t in range(len(plan)):
        for i in range(len(problem.population)):
            plan[t, i] = problem.budgets[t] / people
    return plan


@compiled
def multiply(matrix: Floats, vector: Floats, out: Floats, transposed: bool) -> None:
    """out = matrix @ vector, or matrix.T @ vector."""
    n = len(vector)
    if n > SMALL:
        if transposed:
            np.dot(vector, matrix, out)
        else:
            np.dot(matrix, vector, out)
        return
    for i in range(n):
        total = 0.0
        if transposed:
            for j in range(n):
                total += matrix[j, i] * vector[j]
        else:
            for j in range(n):
                total += matrix[i, j] * vector[j]
        out[i] = total


@compiled
def unfairness(problem: Problem, plan: Floats, gradient: Floats) -> float:
    """sum_t stiffness_t / 2 sum_i N_i (a_it - even rate)^2. Adds its gradient to `gradient`."""
    population, people, total = problem.population, problem.population.sum(), 0.0
    for t in range(len(plan)):
        stiffness, even = problem.stiffness[t], problem.budgets[t] / people
        if stiffness > 0:
            for i in range(len(population)):
                slope = stiffness * population[i] * (plan[t, i] - even)
                total += slope * (plan[t, i] - even) / 2
                gradient[t, i] += slope
    return total
