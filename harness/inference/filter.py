"""The filter: what the reports say of hidden cases and of growth, county by county."""

from typing import Self

import numpy as np

from harness.arrays import Floats, read_only
from harness.inference.history import History
from harness.inference.hypotheses import HYPOTHESES
from harness.inference.kalman import ALPHA, COUNTY, LEVEL, REGION, WEEKDAY, lean_on_recent, run_days
from harness.policy.contract import Belief

_ALPHA_SPREAD = 0.2
# Older reports have no say left in today's state.
_MOST_DAYS = 56


class Filter:
    """The state is that of the morning of day `row`, under each hypothesis."""

    def __init__(self, history: History, row: int, hypotheses: np.ndarray = HYPOTHESES) -> None:
        """`row` must have a reported case. Alpha begins where cases neither grow nor shrink."""
        self.row, self.first_row, self.doubts = row, row, hypotheses
        self.regions = regions = np.zeros(len(hypotheses), REGION)
        regions["mean"][:, ALPHA] = history.beta + history.gamma
        regions["covariance"][:, LEVEL, LEVEL] = 0.1
        regions["covariance"][:, ALPHA, ALPHA] = _ALPHA_SPREAD**2
        weekdays = np.multiply.outer(hypotheses["weekday"] ** 2, np.eye(7) - 1 / 7)
        regions["covariance"][:, WEEKDAY:, WEEKDAY:] = weekdays
        regions["scatter"] = np.log(0.2)

        counts = history.reports[row]
        detection = history.population * (history.beta + history.screening[row])
        h = np.minimum((counts + 0.5) / (detection + 0.5 * detection.sum() / counts.sum()), 0.5)
        self.counties = counties = np.zeros((len(hypotheses), len(h)), COUNTY)
        counties["h"], counties["s"] = h, history.since(row).unvaccinated * (1 - h)
        counties["h_variance"] = 1.0
        counties["excess_variance"] = hypotheses["county_alpha"][:, None] ** 2

    @classmethod
    def begun(cls, history: History) -> Self | None:
        """A filter on the first recent day with a reported case. None if there has been no case."""
        days = np.flatnonzero(history.reports.any(axis=1))
        if not len(days):
            return None
        return cls(history, int(days[days > days[-1] - _MOST_DAYS][0]))

    @property
    def weights(self) -> Floats:
        """How likely each hypothesis is."""
        return _posterior(self.doubts["prior"], self.regions["evidence"])

    @property
    def mixing_weights(self) -> Floats:
        """The same among all but the last, which has no view of mixing. As far as the last is
        right, what the others make of the reports is only half believed.
        """
        prior, doubt = self.doubts["prior"][:-1], self.weights[-1] / 2
        posterior = _posterior(prior, self.regions["evidence"][:-1])
        return (1 - doubt) * posterior + doubt / prior.sum() * prior

    def catch_up(self, history: History) -> None:
        """Use every report that is new."""
        self.run(history, len(history.reports))

    def run(self, history: History, last: int) -> None:
        """Go on to the morning of row `last`, by the model alone where the reports have ended."""
        network = history.network
        run_days(
            self.doubts,
            self.regions,
            self.counties,
            network.coupling,
            network.lambda_at(1.0),
            read_only(history.population),
            history.beta,
            history.gamma,
            read_only(history.reports),
            read_only(history.screening),
            read_only(history.vaccination),
            self.row,
            last,
        )
        self.row = max(self.row, last)

    def at(self, history: History, row: int) -> Self:
        """A copy that has gone on to that row."""
        later = object.__new__(type(self))
        vars(later).update(vars(self))
        later.regions, later.counties = self.regions.copy(), self.counties.copy()
        later.run(history, row)
        return later

    def today(self, history: History) -> Self:
        """A copy to act on, for the morning after the last known rates."""
        today = self.at(history, len(history.screening))
        lean_on_recent(self.doubts, today.counties, read_only(history.population))
        return today

    def alpha_ahead(self, history: History) -> Floats:
        """(hypotheses, counties): the mean of the alphas that are expected over the outlook."""
        steady, doubts = history.beta + history.gamma, self.doubts
        alpha = steady + doubts["alpha_lasting"] * (self.regions["mean"][:, ALPHA] - steady)
        factors = np.exp(doubts["county_lasting"][:, None] * self.counties["excess"])
        return np.minimum(np.maximum(alpha, 0.01)[:, None] * factors, 1.0)

    def belief(self, history: History) -> Belief:
        """The mean over the hypotheses, for today."""
        today, weights = self.today(history), self.weights
        counties = today.counties
        mixing = float(self.mixing_weights @ self.doubts["mixing"][:-1])
        return Belief(
            susceptible=weights @ counties["s"] * history.population,
            hidden=weights @ counties["h"] * history.population,
            alpha=weights @ today.alpha_ahead(history),
            lambda_=history.network.lambda_at(mixing),
            beta=history.beta,
            gamma=history.gamma,
            network=history.network,
            erratic=bool(weights[-1] > 0.5),
        )


def _posterior(prior: Floats, evidence: Floats) -> Floats:
    weights = prior * np.exp(evidence - evidence.max())
    return weights / weights.sum()
