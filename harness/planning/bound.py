"""A floor on `hidden_days` for every screening policy. docs/planning.md has the proof."""

import numpy as np

from harness.arrays import Floats, read_only
from harness.compiled import compiled
from harness.model.exchange import infection_risk
from harness.planning.knapsack import knapsack
from harness.planning.planner import as_problem
from harness.planning.problem import Problem, multiply
from harness.policy.contract import View

_MOST_ITERATIONS = 300
_FEWEST_ITERATIONS = 12
_EFFORT = 2e9
_CLOSE_ENOUGH = 2e-4
# Taken off the result, to cover rounding.
_MARGIN = 1e-9


def lower_bound(view: View) -> float | None:
    """None where the proof does not hold. `view` must be privileged."""
    if view.kind != "screening" or not view.truth.exact:
        return None
    problem = as_problem(view, view.truth)
    most = np.minimum(problem.ceiling, problem.budgets[:, None] / problem.population)
    diagonal, reach, seeds = _linear_floor(problem, problem.effect * most)
    limit = -np.log1p(-np.minimum(problem.effect * most / diagonal, 1 - 1e-14))
    cost = problem.population * np.maximum(most, 1e-200) / np.maximum(limit, 1e-200)
    effort = int(_EFFORT / problem.coupling.size / view.days_left)
    iterations = int(np.clip(effort, _FEWEST_ITERATIONS, _MOST_ITERATIONS))
    floor = _minimum(problem, diagonal, reach, seeds, limit, cost, iterations)
    return max(floor - _MARGIN * (floor + float(view.truth.hidden.sum())), 0.0)


def _linear_floor(problem: Problem, most: Floats) -> Floats:
    """Three (T, n) arrays d, r and m such that, under any screening rates a,

    h_i(t+1) >= (d_i - effect a_i) h_i + r_i sum_{j != i} K_ij h_j + m_i.
    """
    coupling, terms = problem.coupling, np.empty((3, *most.shape))
    own = coupling.diagonal()
    h_low = h_high = problem.hidden
    s_low = s_high = problem.susceptible
    for t, alpha in enumerate(read_only(problem.alpha)):
        lambda_ = problem.lambda_[t]
        p_low = infection_risk(coupling, lambda_, alpha, h_low)
        p_high = infection_risk(coupling, lambda_, alpha, h_high)
        at_home = alpha * np.maximum(1 + lambda_ * own, 0)
        abroad = np.maximum(alpha * lambda_ * (coupling @ h_high - own * h_high), 1e-300)
        chord = -np.expm1(-abroad) / abroad
        seeds = np.minimum(problem.imports[t], s_low * (1 - p_high))
        reach = s_low * (1 - at_home * h_high) * chord * alpha * lambda_
        terms[:, t] = problem.stay + s_low * at_home, reach, seeds

        h_low = (problem.stay - most[t]) * h_low + s_low * p_low + seeds
        h_high = np.minimum(problem.stay * h_high + s_high * p_high + problem.imports[t], 1)
        s_low, s_high = s_low * (1 - p_high) - seeds, s_high * (1 - p_low)
    return terms


@compiled
def _minimum(
    problem: Problem,
    diagonal: Floats,
    reach: Floats,
    seeds: Floats,
    limit: Floats,
    cost: Floats,
    iterations: int,
) -> float:
    """A number below min F(z) for 0 <= z <= limit and cost . z <= budget on each day.

    log F is convex, so each tangent plane lies below it, and so does any average of them.
    """
    days, n = limit.shape
    z, slope, mean_slope = np.zeros((days, n)), np.zeros((days, n)), np.zeros((days, n))
    worth, corner, order = np.empty(n), np.empty(n), np.arange(n)
    floor, mean_height = -np.inf, 0.0
    for k in range(iterations):
        total = _log_slope(problem, diagonal, reach, seeds, z, slope)
        if total <= 0:
            return 0.0
        step, height = 2 / (k + 2), np.log(total)
        for t in range(days):
            for i in range(n):
                height -= slope[t, i] * z[t, i]
                mean_slope[t, i] += step * (slope[t, i] - mean_slope[t, i])
        mean_height += step * (height - mean_height)
        for plane, lowest in ((mean_slope, mean_height), (slope, height)):
            for t in range(days):
                for i in range(n):
                    worth[i] = -plane[t, i] / cost[t, i]
                knapsack(worth, cost[t], 0.0, limit[t], problem.budgets[t], order, corner)
                for i in range(n):
                    lowest += plane[t, i] * corner[i]
                    if plane is slope:
                        z[t, i] += step * (corner[i] - z[t, i])
            floor = max(floor, lowest)
        if np.log(total) - floor < _CLOSE_ENOUGH:
            break
    return float(np.exp(floor))


@compiled
def _log_slope(
    problem: Problem, diagonal: Floats, reach: Floats, seeds: Floats, z: Floats, slope: Floats
) -> float:
    """F(z) of the linear floor, whose diagonal is d exp(-z). Fills the gradient of log F."""
    days, n = z.shape
    coupling, population = problem.coupling, problem.population
    h, q, mixed, weighted = problem.hidden.copy(), population.copy(), np.empty(n), np.empty(n)
    kept, total = np.empty((days, n)), 0.0
    for t in range(days):
        multiply(coupling, h, mixed, False)
        for i in range(n):
            kept[t, i] = diagonal[t, i] * np.exp(-z[t, i])
            slope[t, i] = kept[t, i] * h[i]
            h[i] = slope[t, i] + reach[t, i] * (mixed[i] - coupling[i, i] * h[i]) + seeds[t, i]
            total += population[i] * h[i]
    for t in range(days - 1, -1, -1):
        for i in range(n):
            slope[t, i] *= -q[i] / total
            weighted[i] = reach[t, i] * q[i]
        multiply(coupling, weighted, mixed, True)
        for i in range(n):
            q[i] = population[i] + kept[t, i] * q[i] + mixed[i] - coupling[i, i] * weighted[i]
    return total
