"""What a day's counts say, given what each filter expected. The noise is learned from them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from harness.arrays import Floats

# Candidates for 1 / dispersion, from nearly Poisson to very noisy. All start equally likely.
_OVERDISPERSIONS = np.geomspace(0.005, 2, 10)
# Each day, the evidence about the noise so far keeps this share of its weight.
_MEMORY = 0.97
# An outbreak from outside: its chance per county and day, and the spread of its size in log h.
_JUMP_CHANCE = 0.002
_JUMP_VARIANCE = 3.0


@dataclass(frozen=True)
class Reading:
    """Counts as Gaussian observations of log(expected count). Arrays are (filters, counties)."""

    innovation: Floats
    precision: Floats
    widening: Floats
    """Variance to add to log h first, where a count looks like a new outbreak."""
    log_probability: Floats
    """(filters,): of the counts, taken one by one."""


def normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


class Counts:
    """A count is ordinary noise, or a zero from a county that did not file, or a new outbreak.

    The cases of a day without a report are expected with the next one.
    """

    def __init__(self, counties: int) -> None:
        self._evidence = np.zeros(len(_OVERDISPERSIONS))
        self._backlog: Floats = np.zeros(counties)
        self._silences, self._chances = 0.2, 10.0

    @property
    def overdispersion(self) -> float:
        return float(normalised(self._evidence) @ _OVERDISPERSIONS)

    def read(self, counts: Floats, expected: Floats, variance: Floats, weights: Floats) -> Reading:
        """`variance` is the uncertainty of log(expected); `weights`, the trust in each filter."""
        due = expected + self._backlog
        blur = np.exp(np.minimum(variance, 1.5))
        consensus = weights @ due
        silence = self._silences / self._chances
        silent = np.where(counts == 0, np.log(silence), -np.inf)
        jump = np.log(_JUMP_CHANCE) + _log_negative_binomial(counts, 5 * consensus + 20, 2.0)
        unusual = np.logaddexp(silent, jump)

        def log_probability(mean: Floats, overdispersion: Floats) -> Floats:
            ordinary = _log_negative_binomial(counts, mean, overdispersion) + np.log1p(-silence)
            return np.logaddexp(ordinary, unusual)

        by_noise = log_probability(consensus, np.outer(1 + _OVERDISPERSIONS, weights @ blur) - 1)
        self._evidence = _MEMORY * self._evidence + by_noise.sum(axis=1)
        noise = self.overdispersion
        by_filter = log_probability(due, (1 + noise) * blur - 1)
        was_silent = np.exp(silent - by_filter)
        jumped = np.exp(jump - by_filter) * (counts > due)
        self._silences += (weights @ was_silent).sum()
        self._chances += len(counts)
        self._backlog = was_silent * due

        # The linear Bayes estimate of the mean never overshoots, as a step in logs would.
        widening = np.where(jumped > 0.5, _JUMP_VARIANCE * jumped, 0.0)
        variance, heard = variance + widening, np.maximum(1 - was_silent, 1e-9)
        gain = variance / (variance + (1 / due + noise) / heard)
        ratio = 1 + gain * (counts / due - 1)
        precision = heard / (1 / (due * ratio) + noise)
        innovation = np.log(ratio) * (1 + 1 / (precision * variance))
        return Reading(innovation, precision, widening, by_filter.sum(axis=1))


def _log_negative_binomial(counts: Floats, mean: Floats, overdispersion: Floats | float) -> Floats:
    size, odds = 1 / overdispersion, overdispersion * mean
    ways = gammaln(counts + size) - gammaln(size) - gammaln(counts + 1)
    return ways + counts * np.log(odds) - (counts + size) * np.log1p(odds)
