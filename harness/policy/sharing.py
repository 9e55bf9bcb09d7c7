"""Sharing a budget in proportion to weights."""

import numpy as np
from numpy.typing import ArrayLike

from harness.arrays import Floats
from harness.policy.contract import View


def share(view: View, weights: ArrayLike) -> Floats:
    """Today's budget in proportion to `weights`, or to population if they are all zero."""
    values = np.asarray(weights, dtype=float)
    total = np.add.reduce(values, None)
    if total == 0:
        values, total = view.population, view.population.sum()
    return values / total * view.budget
