"""The global minimum of a loss over feasible alpha and lambda."""

import numpy as np

from harness.arrays import Floats
from harness.inference.losses import Loss
from harness.model.network import Network

_GOLDEN = (np.sqrt(5) - 1) / 2
_ALPHAS = np.linspace(0, 1, 11)


def minimise(loss: Loss, network: Network) -> tuple[float, float]:
    """Alpha in [0, 1] and lambda in [0, lambda_max].

    The losses have kinks and long, narrow valleys, where local methods stall. So this lays a grid
    over all of lambda, finds the best alpha for each, and narrows the grid around the best.
    """
    low, high = 0.0, network.lambda_at(1.0)
    for points in (25, 13, 13, 13, 13) if high else (1,):
        lambdas = np.linspace(low, high, points)
        alphas, losses = _best_alphas(loss, lambdas)
        best = int(losses.argmin())
        low, high = lambdas[max(best - 1, 0)], lambdas[min(best + 1, points - 1)]
    return float(alphas[best]), float(lambdas[best])


def _best_alphas(loss: Loss, lambdas: Floats) -> tuple[Floats, Floats]:
    """A coarse grid, then a golden-section search, for all lambdas at once."""
    coarse = np.array([loss(np.full_like(lambdas, alpha), lambdas) for alpha in _ALPHAS])
    start, start_loss = _ALPHAS[coarse.argmin(axis=0)], coarse.min(axis=0)
    near, far = np.maximum(start - _ALPHAS[1], 0), np.minimum(start + _ALPHAS[1], 1)
    best = far + _GOLDEN * (near - far)
    least = loss(best, lambdas)
    for _ in range(24):
        trial = near + _GOLDEN * (far - near)
        found = loss(trial, lambdas)
        better = found < least
        near, far = np.where(better, best, trial), np.where(better, far, near)
        best, least = np.where(better, trial, best), np.minimum(found, least)
    return np.where(least < start_loss, best, start), np.minimum(least, start_loss)
