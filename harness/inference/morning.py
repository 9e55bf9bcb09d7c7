"""From the filter's state after its last report to one picture of this morning, compiled."""

import math
from typing import Any

from harness.arrays import Floats
from harness.compiled import compiled_loop
from harness.inference.kalman import ALPHA

# A hypothesis that is less likely than this is left out of the picture.
_LEAST_WEIGHT = 1e-3


@compiled_loop
def copy_likely(
    doubts: Any,
    regions: Any,
    counties: Any,
    recent: Any,
    new_doubts: Any,
    new_regions: Any,
    new_counties: Any,
    new_recent: Any,
) -> tuple[int, float]:
    """Returns how many hypotheses were copied, and the mean mixing of them all."""
    count, mixing = 0, 0.0
    for f in range(len(doubts)):
        mixing += regions[f].mixing_weight * doubts[f].mixing
        if regions[f].weight >= _LEAST_WEIGHT:
            new_doubts[count], new_regions[count] = doubts[f], regions[f]
            for i in range(len(recent)):
                new_counties[count, i] = counties[f, i]
            count += 1
    for i in range(len(recent)):
        new_recent[i] = recent[i]
    return count, mixing


@compiled_loop
def look_ahead(doubts: Any, regions: Any, counties: Any, steady: float) -> None:
    """Set each county's `alpha`. `steady` is the alpha of no growth."""
    for f in range(len(doubts)):
        doubt = doubts[f]
        alpha = max(steady + doubt.alpha_lasting * (regions[f].mean[ALPHA] - steady), 0.01)
        for i in range(counties.shape[1]):
            county = counties[f, i]
            county.alpha = min(alpha * math.exp(doubt.county_lasting * county.excess), 1.0)


@compiled_loop
def average(
    doubts: Any, regions: Any, counties: Any, recent: Any, steady: float, means: Floats
) -> None:
    """Add to `means`, (3, counties): the susceptible people, the hidden people, and alpha."""
    look_ahead(doubts, regions, counties, steady)
    total = 0.0
    for f in range(len(doubts)):
        total += regions[f].weight
    for f in range(len(doubts)):
        weight = regions[f].weight / total
        for i in range(len(recent)):
            county = counties[f, i]
            means[0, i] += weight * recent[i].people * county.s
            means[1, i] += weight * recent[i].people * county.h
            means[2, i] += weight * county.alpha
