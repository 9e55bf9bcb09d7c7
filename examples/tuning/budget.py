"""Find the daily budget that each policy needs to avert 30% of the hidden-days."""

import math

from scipy.optimize import brentq

import harness

CELL = {"model.alpha": 0.3, "model.lambda": 20}
POLICIES = ("population", "infection_rate", "greedy", "frank_wolfe", "adaptive", "oracle")
MOST = 600_000  # about all that the counties can use


def averted(policy, budget, replicates):
    """Every call has the same seed, so the share changes with the budget and not by chance."""
    settings = CELL | {"intervention.budget": budget, "experiment.replicates": replicates}
    given, without = (
        harness.evaluate("massachusetts", each, settings=settings)["hidden_days"].mean(skipna=False)
        for each in (policy, "none")
    )
    return 1 - given / without


def needed(policy, share=0.3, replicates=50):
    """Infinite if even the largest budget falls short."""
    if averted(policy, MOST, replicates) < share:
        return math.inf
    return brentq(lambda budget: averted(policy, budget, replicates) - share, 0, MOST, xtol=50)


if __name__ == "__main__":
    for name in POLICIES:
        print(f"{name:15} {round(needed(name), -2):9,.0f} tests a day")
