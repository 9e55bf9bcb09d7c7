"""The paper's route from reports to a belief about this morning."""

from typing import Literal

import numpy as np

from harness.arrays import Floats
from harness.inference.history import History
from harness.inference.losses import LOSSES, next_day
from harness.inference.minimise import minimise
from harness.policy.contract import Belief, View


def estimate(
    view: View,
    estimator: Literal["total_forecast", "log_forecast"] = "total_forecast",
    window: int = 14,
) -> Belief | None:
    """Fit alpha and lambda to the last `window` days of reports, and forecast h to today.

    None if there is nothing to fit: fewer than two days, or no case before the last of them.
    """
    history = History.of(view).since(max(0, len(view.reports) - window))
    if not history.reports[:-1].any():
        return None
    alpha, lambda_ = minimise(LOSSES[estimator](history), history.network)
    h = forecast(history, alpha, lambda_, len(history.screening))[-1]
    return Belief(
        susceptible=history.susceptible()[-1] * (1 - h) * view.population,
        hidden=h * view.population,
        alpha=alpha,
        lambda_=lambda_,
        beta=view.beta,
        gamma=view.gamma,
        network=view.network,
    )


def forecast(history: History, alpha: float, lambda_: float, last_row: int) -> list[Floats]:
    """The paper's one-step forecast of h, repeated from the last report up to `last_row`."""
    path, susceptible = [history.hidden()[-1]], history.susceptible()
    alphas, lambdas = np.full(1, float(alpha)), np.full(1, float(lambda_))
    for row in range(len(history.reports) - 1, last_row):
        h, _ = next_day(history, row, alphas, lambdas, path[-1][None], susceptible[row][None])
        path.append(np.minimum(h[0], 1))
    return path[1:]
