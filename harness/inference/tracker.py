"""Tracker: the filter, as a policy uses it."""

import numpy as np

from harness.inference.filter import EFFECT, Filter
from harness.inference.history import History
from harness.inference.hypotheses import HYPOTHESES
from harness.policy.contract import Belief, View


def first_filter(history: History) -> Filter | None:
    """A filter that begins on the first day with a reported case, if there is one."""
    with_cases = np.flatnonzero(history.reports.any(axis=1))
    return Filter(history, int(with_cases[0]), HYPOTHESES) if len(with_cases) else None


class Tracker:
    """Tracks hidden cases, alpha and the network's strength from noisy, late reports."""

    def __init__(self) -> None:
        self._filter: Filter | None = None

    def update(self, view: View) -> Belief | None:
        """Take in the new reports, and return a belief about this morning. None before any case.

        The belief's network is a blend of those that the filter weighs, and its lambda is 1.
        """
        history = History.of(view)
        self._filter = bank = self._filter or first_filter(history)
        if bank is None:
            return None
        bank.catch_up(history)
        return belief_of(bank, history)


def belief_of(bank: Filter, history: History) -> Belief:
    """The mean over hypotheses, carried through the days whose reports are still to come."""
    weights, (path, susceptible) = bank.weights, bank.project(history, len(history.screening))
    return Belief(
        susceptible=weights @ susceptible * history.population,
        hidden=weights @ path[-1] * history.population,
        alpha=weights @ bank.alpha,
        lambda_=1.0,
        beta=history.beta,
        gamma=history.gamma,
        network=bank.network(),
        effect=float(weights @ bank.shared[:, EFFECT]),
    )
