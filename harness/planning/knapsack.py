"""One day's best rates, given what a test or dose is worth in each county."""

import numpy as np
from numpy.typing import NDArray

from harness.arrays import Floats
from harness.compiled import compiled


@compiled
def knapsack(
    worth: Floats,
    cost: Floats,
    floor: float,
    ceiling: Floats,
    budget: float,
    order: NDArray[np.int64],
    rates: Floats,
) -> None:
    """Set `rates` to maximise sum(worth cost rates), with sum(cost rates) at most `budget`.

    Counties of equal worth share alike, so that their order never matters.

    `order` is any permutation. It is left sorted by worth, and one day's order is nearly the
    next day's, which is what makes an insertion sort the fastest here.
    """
    for position in range(len(order)):
        item = order[position]
        while position > 0:
            before = order[position - 1]
            if worth[before] >= worth[item]:
                break
            order[position] = before
            position -= 1
        order[position] = item
        rates[item] = floor
        budget -= floor * cost[item]
    first = 0
    while budget > 0 and first < len(order):
        last, room = first, 0.0
        while last < len(order) and (last == first or worth[order[last]] == worth[order[first]]):
            room += (ceiling[order[last]] - floor) * cost[order[last]]
            last += 1
        filled = min(1.0, budget / room) if room > 0 else 0.0
        for position in range(first, last):
            rates[order[position]] += filled * (ceiling[order[position]] - floor)
        first, budget = last, budget - room


@compiled
def level(
    target: Floats, cost: Floats, floor: float, ceiling: Floats, budget: float, rates: Floats
) -> None:
    """Set `rates` to `target` less one constant, clipped to the limits, so as to spend `budget`.

    This is the knapsack with a quadratic penalty: the nearest feasible rates, weighted by cost.
    """
    low, high = np.inf, -np.inf
    for i in range(len(target)):
        low, high = min(low, target[i] - ceiling[i]), max(high, target[i] - floor)
    shift = (low + high) / 2
    for _ in range(200):
        spent = slope = 0.0
        for i in range(len(target)):
            rates[i] = min(max(target[i] - shift, floor), ceiling[i])
            spent += cost[i] * rates[i]
            if floor < rates[i] < ceiling[i]:
                slope += cost[i]
        if abs(spent - budget) <= 1e-12 * budget:
            return
        if spent > budget:
            low = shift
        else:
            high = shift
        newton = shift + (spent - budget) / slope
        shift = newton if low < newton < high else (low + high) / 2
    for i in range(len(target)):  # rounding stopped the search: take the side within the budget
        rates[i] = min(max(target[i] - high, floor), ceiling[i])


@compiled
def best_rates(
    worth: Floats,
    stiffness: float,
    population: Floats,
    floor: float,
    ceiling: Floats,
    budget: float,
    order: NDArray[np.int64],
    rates: Floats,
) -> None:
    """The knapsack, or its levelled form under a fairness penalty. May overwrite `worth`."""
    if stiffness > 0:
        for i in range(len(worth)):
            worth[i] /= stiffness
        level(worth, population, floor, ceiling, budget, rates)
    else:
        knapsack(worth, population, floor, ceiling, budget, order, rates)
