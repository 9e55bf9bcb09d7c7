"""The paper's estimators of alpha and lambda, each as a loss to minimise.

A loss takes arrays of alpha and lambda with shape (points,), and returns (points,). The window
has D days and n counties.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from harness.arrays import Floats
from harness.inference.history import History, contacts, risk

Loss: TypeAlias = Callable[[Floats, Floats], Floats]

# What a report of zero counts as, where its logarithm is needed.
ZERO_REPORT = 0.5


def log_forecast(window: History) -> Loss:
    """The first estimator: squared error in log h, taken to grow by p / h less the removals."""
    days = len(window.reports)
    reports = np.where(window.reports > 0, window.reports, ZERO_REPORT)
    h = np.minimum(reports / window.detection()[:days], 1.0)
    removed = np.cumsum(window.beta + window.gamma + window.screening[: days - 1], axis=0)
    observed = np.log(h[1:] / h[0]) + removed
    weight, parts = window.susceptible()[: days - 1] / h[:-1], contacts(window.network, h[:-1])

    def loss(alpha: Floats, lambda_: Floats) -> Floats:
        p = risk(alpha[:, None, None], lambda_[:, None, None], h[:-1], *parts)
        return np.square(observed - np.cumsum(p * weight, axis=1)).sum(axis=(1, 2))

    return loss


def total_forecast(window: History) -> Loss:
    """The second estimator: absolute error in each county's total of N h.

    The forecast is f(t+1) = p(t) + (1 - beta - gamma - a) f(t), with p from the observed h. Its
    total is linear in p, so the recursion is worked out once, as the weight of each day's p.
    """
    h, days = window.hidden(), len(window.reports)
    stay = window.stay - window.screening[: days - 1]
    weight = np.ones((days - 1, len(window.population)))
    for day in range(days - 3, -1, -1):
        weight[day] += stay[day + 1] * weight[day + 1]
    observed = window.population * (h[1:].sum(axis=0) - weight[0] * stay[0] * h[0])
    weight *= window.population * window.susceptible()[: days - 1]
    parts = contacts(window.network, h[:-1])

    def loss(alpha: Floats, lambda_: Floats) -> Floats:
        p = risk(alpha[:, None, None], lambda_[:, None, None], h[:-1], *parts)
        return np.abs(observed - (p * weight).sum(axis=1)).sum(axis=1)

    return loss


def published(window: History) -> Loss:
    """The printed figures' procedure: run the model freely from the first day, and take the
    absolute error in each county's cumulative count on the last. Give it `centred` reports.

    It takes h from the first day's count, and credits the cases that this h yields to the second
    day. The model has to make up that day, so alpha comes out high while cases grow.
    """
    days, first = len(window.reports) - 1, window.hidden()[0]
    observed, detection = window.reports[1:].sum(axis=0), window.detection()[1 : days + 1]

    def loss(alpha: Floats, lambda_: Floats) -> Floats:
        h = free_run(window, first, alpha[:, None], lambda_[:, None], days)
        return np.abs(observed - np.einsum("tpi,ti->pi", h, detection)).sum(axis=1)

    return loss


def centred(reports: Floats) -> Floats:
    """The centred 7-day mean, with raw values in the first and last three days."""
    smoothed = reports.copy()
    if len(reports) >= 7:
        smoothed[3:-3] = np.lib.stride_tricks.sliding_window_view(reports, 7, axis=0).mean(axis=-1)
    return smoothed


def free_run(
    history: History, h: Floats, alpha: Floats | float, lambda_: Floats | float, days: int
) -> Floats:
    """h on the history's first `days` days, from the model alone. Shape (days, ..., n)."""
    path = np.empty((days, *np.broadcast_shapes(np.shape(alpha), h.shape)))
    path[0], s = h, np.maximum(history.unvaccinated - h, 0.0)
    for day in range(days - 1):
        h = path[day]
        infected = s * risk(alpha, lambda_, h, *contacts(history.network, h))
        path[day + 1] = (history.stay - history.screening[day]) * h + infected
        s = np.maximum(s * (1 - history.vaccination[day]) - infected, 0.0)
    return path


LOSSES: dict[str, Callable[[History], Loss]] = {
    "log_forecast": log_forecast,
    "total_forecast": total_forecast,
    "published": published,
}
