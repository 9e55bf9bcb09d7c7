"""The global minimum of a loss over feasible alpha and lambda."""

import math
from collections.abc import Callable

import numpy as np

from harness.arrays import Floats
from harness.compiled import compiled_loop
from harness.inference.losses import Loss
from harness.inference.one_step import OneStepLoss, errors
from harness.model.network import Network

_GOLDEN = (math.sqrt(5) - 1) / 2
_TRIALS = 24
_ALPHAS = np.linspace(0, 1, 11)


def minimise(
    loss: Loss, network: Network, progress: Callable[[float], object] | None = None
) -> tuple[float, float]:
    """Alpha in [0, 1] and lambda in [0, lambda_max].

    The losses have kinks and long, narrow valleys, where local methods stall. So this lays a grid
    over all of lambda, finds the best alpha for each, and narrows the grid around the best.
    `progress` is given each share of the work as it is finished. The shares add up to 1.
    """
    low, high = 0.0, network.lambda_at(1.0)
    grids = (25, 13, 13, 13, 13) if high else (1,)
    for points in grids:
        lambdas = np.linspace(low, high, points)
        alphas, losses = _best_alphas(loss, lambdas)
        best = int(losses.argmin())
        low, high = lambdas[max(best - 1, 0)], lambdas[min(best + 1, points - 1)]
        if progress:
            progress(points / sum(grids))
    return float(alphas[best]), float(lambdas[best])


def _best_alphas(loss: Loss, lambdas: Floats) -> tuple[Floats, Floats]:
    """A coarse grid, then a golden-section search, for all lambdas at once."""
    grid = _ALPHAS.repeat(len(lambdas)).reshape(-1, len(lambdas))
    if isinstance(loss, OneStepLoss):
        coarse = loss(grid.ravel(), np.concatenate([lambdas] * len(grid))).reshape(grid.shape)
    else:
        coarse = np.array([loss(alphas, lambdas) for alphas in grid])
    start, start_loss = _ALPHAS[coarse.argmin(axis=0)], coarse.min(axis=0)
    near, far, best, least, trial = search = np.empty((5, len(lambdas)))
    near[:], far[:] = np.maximum(start - _ALPHAS[1], 0), np.minimum(start + _ALPHAS[1], 1)
    best[:], trial[:] = far + _GOLDEN * (near - far), near + _GOLDEN * (far - near)
    least[:] = loss(best, lambdas)
    if isinstance(loss, OneStepLoss):
        _narrow_all(*loss.arrays, lambdas, search, np.empty(len(lambdas)))
    else:
        for _ in range(_TRIALS):
            _narrow(search, loss(trial, lambdas))
    return np.where(least < start_loss, best, start), np.minimum(least, start_loss)


@compiled_loop
def _narrow_all(
    terms: Floats,
    series: Floats,
    most: float,
    daily: bool,
    lambdas: Floats,
    search: Floats,
    found: Floats,
) -> None:
    for _ in range(_TRIALS):
        errors(terms, series, most, daily, search[4], lambdas, found)
        _narrow(search, found)


@compiled_loop
def _narrow(search: Floats, found: Floats) -> None:
    """Take in each trial's loss, and set the next trial."""
    for k in range(len(found)):
        near, far, trial = search[4, k], search[0, k], search[4, k]
        if found[k] < search[3, k]:
            near, far = search[2, k], search[1, k]
            search[2, k], search[3, k] = trial, found[k]
        search[0, k], search[1, k], search[4, k] = near, far, near + _GOLDEN * (far - near)
