"""A smooth function of alpha and lambda, made cheap to try at thousands of points."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from harness.arrays import Floats

# Takes alpha and lambda, both (points,), and returns (points, values).
Smooth: TypeAlias = Callable[[Floats, Floats], Floats]

_TERMS = (16, 28)
_TOLERANCE = 1e-10


def interpolated(function: Smooth, lambda_max: float) -> Smooth:
    """Its Chebyshev series over feasible alpha and lambda, or `function` itself if a short
    series does not settle to rounding, as when an epidemic burns out within the window.
    """
    for terms in _TERMS if lambda_max else ():
        orders, angles = np.arange(terms), np.pi * (np.arange(terms) + 0.5) / terms
        nodes = (1 + np.cos(angles)) / 2
        values = function(nodes.repeat(terms), np.tile(nodes * lambda_max, terms))
        transform = np.cos(np.outer(orders, angles)) * np.where(orders, 2, 1)[:, None] / terms
        series = transform @ (transform @ values.reshape(terms, -1)).reshape(terms, terms, -1)
        size = np.abs(series).sum(axis=2)
        if size[-1].sum() + size[:, -1].sum() <= _TOLERANCE * size[0, 0]:
            return _Series(series, lambda_max)
    return function


class _Series:
    """A search tries many alphas with the same lambdas, so their part of the sum is kept."""

    def __init__(self, series: Floats, lambda_max: float) -> None:
        self._by_lambda, self._lambda_max = series.transpose(1, 0, 2).copy(), lambda_max
        self._lambdas, self._by_alpha = np.zeros(0), np.zeros(0)

    def __call__(self, alpha: Floats, lambda_: Floats) -> Floats:
        if not np.array_equal(lambda_, self._lambdas):
            self._lambdas, basis = lambda_.copy(), self._basis(lambda_ / self._lambda_max)
            self._by_alpha = np.tensordot(basis, self._by_lambda, 1)
        return (self._basis(alpha)[:, None] @ self._by_alpha)[:, 0]

    def _basis(self, shares: Floats) -> Floats:
        angles = np.arccos(np.minimum(2 * shares - 1, 1))
        return np.cos(angles[:, None] * np.arange(len(self._by_lambda)))
