"""One county's day in compiled form, for planners and estimators. Tests hold it to the agents.

People are fractions of the county's population.
"""

import math

from harness.compiled import compiled


@compiled
def risk(alpha: float, lambda_: float, h: float, own: float, others: float) -> float:
    """p, where `own` is K_ii and `others` is the sum of K_ij h_j over the other counties.

    Their part of the product is taken as exp(-sum), so that one matrix product gives it.
    """
    at_home = alpha * max(1 + lambda_ * own, 0.0) * h
    return at_home - (1 - at_home) * math.expm1(-alpha * lambda_ * max(others, 0.0))


@compiled
def advance(
    h: float, s: float, p: float, imported: float, stay: float, reached: float, effect: float
) -> tuple[float, float]:
    """Tomorrow's h and s. `stay` is the share of h that is neither found nor recovers, and
    `reached` the share of s that doses reach.
    """
    infected = min(p * s + imported, s)
    return max(stay, 0.0) * h + infected, s - infected - effect * min(reached * s, s - infected)
