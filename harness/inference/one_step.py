"""The loss of a forecast that starts each day from the observed h, in compiled form."""

import numpy as np

from harness.arrays import Floats
from harness.compiled import compiled_loop
from harness.inference.history import History
from harness.model.step import risk

# So many terms of the series of exp(-x) are exact to rounding for an x up to this.
_TERMS, _SERIES_LIMIT = 8, 0.05
_SIGNED = np.cumprod(-1 / np.arange(1.0, _TERMS + 1))[:, None]


class OneStepLoss:
    """`observed` against the running sum of weight times p: squared on every day if `daily`, or
    else absolute on the last. The arrays are (days, counties).
    """

    def __init__(
        self, window: History, h: Floats, weight: Floats, observed: Floats, daily: bool
    ) -> None:
        coupling, terms = window.network.coupling, np.empty((6, *h.shape))
        own = coupling.diagonal()
        others = np.maximum(h @ coupling.T - own * h, 0)
        terms[0], terms[1], terms[2], terms[3], terms[4] = h, own, others, weight, observed
        # The sum over the days is a series in alpha lambda, whose coefficients are found once.
        powers = np.cumprod(np.broadcast_to(others, (_TERMS, *h.shape)), axis=0) * weight
        series = np.empty((2 * _TERMS + 1, len(own)))
        series[:_TERMS] = -_SIGNED * powers.sum(axis=1)
        series[_TERMS:-1] = -_SIGNED * (powers * h).sum(axis=1)
        series[-1] = (weight * h).sum(axis=0)
        self.arrays = terms.reshape(6, -1), series, float(others.max()), daily

    def __call__(self, alpha: Floats, lambda_: Floats) -> Floats:
        found = np.empty(len(alpha))
        errors(*self.arrays, alpha, lambda_, found)
        return found


@compiled_loop
def errors(
    terms: Floats,
    series: Floats,
    most: float,
    daily: bool,
    alphas: Floats,
    lambdas: Floats,
    found: Floats,
) -> None:
    """Each row of `terms` runs over the days and counties. `most` is the largest of `others`."""
    h, own, others, weight, observed = terms[0], terms[1], terms[2], terms[3], terms[4]
    sums, n = terms[5], series.shape[1]
    for point in range(len(alphas)):
        alpha, lambda_, error = alphas[point], lambdas[point], 0.0
        if daily or alpha * lambda_ * most > _SERIES_LIMIT:
            for k in range(len(h)):
                sums[k] = weight[k] * risk(alpha, lambda_, h[k], own[k], others[k])
            for k in range(n, len(h)):
                sums[k] += sums[k - n]
            for k in range(0 if daily else len(h) - n, len(h)):
                miss = observed[k] - sums[k]
                error += miss * miss if daily else abs(miss)
        else:
            for i in range(n):
                at_home, abroad = alpha * max(1 + lambda_ * own[i], 0.0), 0.0
                for k in range(_TERMS - 1, -1, -1):
                    abroad += series[k, i] - at_home * series[_TERMS + k, i]
                    abroad *= alpha * lambda_
                error += abs(observed[i] - at_home * series[2 * _TERMS, i] - abroad)
        found[point] = error
