"""What a result is worth in supplies: the budget that another policy would need for it."""

import numpy as np

from harness.analysis.paired import ROUNDING
from harness.arrays import Floats


def budget_needed(budgets: Floats, costs: Floats, targets: Floats) -> Floats:
    """The least budget at which a policy's cost is as low as each target.

    It has `costs` at `budgets`, which rise from 0. Between two of them the cost is taken to fall
    by a constant share per test, as an epidemic does; a straight line would overstate the need.
    The result is infinite where no budget that was tried is enough, and NaN for a NaN target.
    """
    needed = np.where(np.isnan(targets), np.nan, np.inf)
    for place, target in np.ndenumerate(targets):
        enough = np.flatnonzero(costs <= target + ROUNDING * abs(costs[0]))
        if len(enough) and enough[0] == 0:
            needed[place] = 0
        elif len(enough):
            ends = [enough[0], enough[0] - 1]
            scale = np.log if min(*costs[ends], target) > 0 else np.asarray
            needed[place] = np.interp(scale(target), scale(costs[ends]), budgets[ends])
    return needed
