"""A bank of extended Kalman filters, one per hypothesis, for hidden cases and the parameters.

Shared unknowns: alpha, mixing, the intervention's effect, and the day's reporting level.
Each county's: log h, the log of its factor on alpha, and the log of its share of cases reported.
Arrays are (F filters, n counties) unless a docstring says otherwise.
"""

import copy
from collections.abc import Sequence

import numpy as np

from harness.arrays import Floats, read_only
from harness.inference.counts import Counts, normalised
from harness.inference.gaussian import Block, blocks_of, diagonal, drift, observe
from harness.inference.history import History, risk
from harness.inference.hypotheses import Hypothesis
from harness.model.network import Network

ALPHA, MIXING, EFFECT, DAY = range(4)
LOG_H, LOG_ALPHA, LOG_SEEN = range(3)
_LOWEST, _HIGHEST = np.array([0.01, 0.0, 0.1, -3.0]), np.array([1.0, 1.0, 1.0, 3.0])
_PERSISTENCE = np.array([1.0, 1.0, 1.0, 0.0])
# The prior. Alpha is centred on beta + gamma, where cases neither grow nor shrink.
_MIXING, _EFFECT = 0.4, 0.95
_SPREADS = (0.25, 0.3, 0.15)
_LOG_H_VARIANCE = 2.0
# No county is ever believed to have fewer hidden cases than this.
_FEWEST_PEOPLE = 0.01
# The variance of a day's infections, as a share of their mean.
_CHANCE = 0.3
# Each day, the evidence for a hypothesis keeps this share of its weight.
_MEMORY = 0.99
# No hypothesis falls further behind than this, in logs, so that it can return if the world changes.
_MOST_EVIDENCE = 12.0


class Filter:
    """The state is that of the morning of day `row`, which begins as a day with reported cases."""

    def __init__(self, history: History, row: int, hypotheses: Sequence[Hypothesis]) -> None:
        population, self._coupling = history.population, history.network.coupling
        if history.network.distances is None:  # commuter flows already allow for size
            hypotheses = [each._replace(gravity=False) for each in hypotheses]
        self.doubts = doubts = Hypothesis(*np.array(hypotheses, dtype=float).T)
        self.row, self.counts, size = row, Counts(len(population)), len(hypotheses)
        self._evidence = np.zeros(size)

        # Filter f's network is K_ij pull_fj off the diagonal, scaled so that lambda is mixing.
        self._pull = np.where(np.reshape(doubts.gravity, (-1, 1)), population, 1.0)
        degree = self._from_others(np.ones_like(self._pull))
        scale = np.maximum(degree.max(axis=1, keepdims=True), 1e-300)
        self._pull, self._degree = self._pull / scale, degree / scale

        self.shared = np.tile([history.beta + history.gamma, _MIXING, _EFFECT, 0.0], (size, 1))
        self.covariance, self._steps = np.zeros((2, size, 4, 4))
        diagonal(self.covariance)[:, :DAY] = np.square(_SPREADS)
        self.covariance[:, DAY, DAY] = self._steps[:, DAY, DAY] = doubts.day_reporting**2
        self._steps[:, ALPHA, ALPHA] = doubts.alpha_drift**2
        self._steps[:, MIXING, MIXING] = doubts.mixing_drift**2
        together = doubts.together * doubts.alpha_drift * doubts.mixing_drift
        self._steps[:, ALPHA, MIXING] = self._steps[:, MIXING, ALPHA] = together

        first, detection = history.reports[row], history.detection()[row]
        h = np.minimum((first + 0.5) / (detection + 0.5 * detection.sum() / first.sum()), 0.5)
        self.local = np.zeros((size, 3, len(h)))
        self.local[:, LOG_H] = np.log(h)
        self.susceptible = np.tile(history.since(row).unvaccinated * (1 - h), (size, 1))
        self.blocks = [self._block(each) for each in blocks_of(self._coupling, population)]

    def _block(self, members: np.ndarray) -> Block:
        size, m, doubts = len(self.shared), len(members), self.doubts
        links = self._coupling[np.ix_(members, members)] * (1 - np.eye(m))
        covariance = np.zeros((size, 3 * m, 3 * m))
        variances = [
            np.full(size, _LOG_H_VARIANCE),
            doubts.county_alpha**2,
            doubts.county_reporting**2,
        ]
        diagonal(covariance)[:] = np.repeat(np.array(variances).T, m, axis=1)
        return Block(members, links, covariance, np.zeros((size, 3 * m, 4)))

    @property
    def weights(self) -> Floats:
        """(F,): how likely each hypothesis is."""
        return normalised(self._evidence + np.log(self.doubts.prior))

    @property
    def h(self) -> Floats:
        return np.exp(self.local[:, LOG_H])

    @property
    def alpha(self) -> Floats:
        return np.minimum(self.shared[:, ALPHA, None] * np.exp(self.local[:, LOG_ALPHA]), 1.0)

    def network(self) -> Network:
        """The weighted mean of the filters' networks, for a lambda of 1."""
        strength = self.weights * self.shared[:, MIXING]
        coupling = self._coupling * (strength @ self._pull)
        np.fill_diagonal(coupling, -strength @ self._degree)
        return Network(read_only(coupling))

    def detection(self, history: History, row: int) -> Floats:
        """Expected reports per unit of h."""
        found = history.beta + self.shared[:, EFFECT, None] * history.screening[row]
        return history.population * found * np.exp(self.local[:, LOG_SEEN])

    def catch_up(self, history: History) -> None:
        """Use every report that is new."""
        while self.row < len(history.reports):
            self._take_in(history)
            self._advance(history)

    def project(self, history: History, last_row: int) -> tuple[Floats, Floats]:
        """h on each morning from `row` to `last_row`, (days, F, n), and s on the last."""
        path, s = [self.h], self.susceptible
        for row in range(self.row, last_row):
            h, s, _ = self._next_day(history, row, path[-1], s, self._from_others(path[-1]))
            path.append(h)
        return np.array(path), s

    def drawn(self, rng: np.random.Generator) -> "Filter":
        """A copy for `project`, with each filter's unknowns drawn from its uncertainty."""

        def errors(covariance: Floats) -> Floats:
            values, vectors = np.linalg.eigh(covariance)
            return (
                vectors @ (np.sqrt(values.clip(0)) * rng.standard_normal(values.shape))[..., None]
            )

        other, shared = copy.copy(self), errors(self.covariance)
        other.shared = (self.shared + shared[..., 0]).clip(_LOWEST, _HIGHEST)
        other.local = self.local.copy()
        for block in self.blocks:
            own = errors(block.covariance) + block.loading @ shared
            other.local[..., block.members] += own.reshape(len(own), 3, -1)
        other.local[:, LOG_H] = np.minimum(other.local[:, LOG_H], 0.0)
        return other

    def _from_others(self, values: Floats) -> Floats:
        """sum_{j != i} K_ij pull_j values_j, for values (..., F, n), in one matrix product."""
        pulled = values * self._pull
        product = pulled.reshape(-1, pulled.shape[-1]) @ self._coupling.T
        return product.reshape(pulled.shape) - pulled * self._coupling.diagonal()

    def _next_day(
        self, history: History, row: int, h: Floats, s: Floats, others: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The model's step at the best estimates: h and s tomorrow, and p."""
        mixing, effect = self.shared[:, MIXING, None], self.shared[:, EFFECT, None]
        p = risk(self.alpha, mixing, h, -self._degree * h, np.maximum(others, 0.0))
        stay = np.maximum(history.stay - effect * history.screening[row], 0.0)
        after = np.maximum(stay * h + p * s, _FEWEST_PEOPLE / history.population)
        return after, s * np.maximum(1 - p - effect * history.vaccination[row], 0.0), p

    def _take_in(self, history: History) -> None:
        screening = history.screening[self.row]
        direct = np.zeros((*self.susceptible.shape, 4))
        direct[..., EFFECT] = screening / (history.beta + self.shared[:, EFFECT, None] * screening)
        direct[..., DAY] = 1
        expected, variance = self.detection(history, self.row) * self.h, self._variance(direct)
        reading = self.counts.read(history.reports[self.row], expected, variance, self.weights)
        for block in self.blocks if reading.widening.any() else ():
            diagonal(block.covariance)[:, : len(block.members)] += reading.widening[
                :, block.members
            ]
        innovation, precision = reading.innovation, reading.precision
        kinds = (LOG_H, LOG_SEEN)
        update = observe(self.blocks, self.covariance, kinds, direct, innovation, precision)
        self.covariance = update.shared_covariance
        self.shared = (self.shared + update.shared_move).clip(_LOWEST, _HIGHEST)
        self.local += update.moves
        self.local[:, LOG_H] = self.local[:, LOG_H].clip(-40, 0)
        self.local[:, LOG_ALPHA:] = self.local[:, LOG_ALPHA:].clip(-2, 2)

        # The counts' own probabilities, corrected for the errors that the counties have in common.
        alone = variance + reading.widening + 1 / precision
        common = update.log_density + (innovation**2 / alone + np.log(alone)).sum(axis=1) / 2
        self._evidence = _MEMORY * self._evidence + reading.log_probability + common
        self._evidence = np.maximum(self._evidence - self._evidence.max(), -_MOST_EVIDENCE)

    def _variance(self, direct: Floats) -> Floats:
        """Of the log of each county's expected report."""
        own, through = np.empty(direct.shape[:2]), direct.copy()
        for block in self.blocks:
            m, variances = len(block.members), diagonal(block.covariance)
            between = diagonal(block.covariance[:, :m, 2 * m :])
            own[:, block.members] = variances[:, :m] + variances[:, 2 * m :] + 2 * between
            through[:, block.members] += block.loading[:, :m] + block.loading[:, 2 * m :]
        return np.maximum(own, 1e-9) + ((through @ self.covariance) * through).sum(axis=2)

    def _advance(self, history: History) -> None:
        h, s, screening = self.h, self.susceptible, history.screening[self.row]
        alpha, mixing, effect = self.shared.T[:DAY, :, None]
        loading = np.empty((4, *h.shape))
        for block in self.blocks:
            loading[..., block.members] = block.loading[:, : len(block.members)].transpose(2, 0, 1)
        others = self._from_others(np.concatenate([h[None], h * loading]))
        after, self.susceptible, p = self._next_day(history, self.row, h, s, others[0])

        # Derivatives of tomorrow's log h.
        by_contact, by_log_alpha = s * (1 - p) * self.alpha / after, s * p / after
        by_network = by_contact * mixing
        stay = np.maximum(history.stay - effect * screening, 0.0)
        by_own = (stay / after + by_contact - by_network * self._degree) * h
        loading = by_own * loading + by_network * others[1:]
        loading[ALPHA] += by_log_alpha / alpha
        loading[MIXING] += by_contact * (others[0] - self._degree * h)
        loading[EFFECT] -= screening * h / after

        renewal = np.square(self.doubts.county_drift)[:, None]
        fade = np.sqrt(1 - renewal / np.square(self.doubts.county_alpha)[:, None])
        self.local[:, LOG_ALPHA] *= fade
        chance = _CHANCE * by_log_alpha / (history.population * after + 1)
        noise, pulled = np.square(self.doubts.growth)[:, None] + chance, h * self._pull
        for block in self.blocks:
            members, m, covariance = block.members, len(block.members), block.covariance
            jacobian = np.zeros((len(h), m, 2 * m))
            jacobian[..., :m] = (
                by_network[:, members, None] * block.links * pulled[:, None, members]
            )
            diagonal(jacobian[..., :m])[:] = by_own[:, members]
            diagonal(jacobian[..., m:])[:] = by_log_alpha[:, members]
            covariance[:, :m] = jacobian @ covariance[:, : 2 * m]
            covariance[..., :m] = covariance[..., : 2 * m] @ jacobian.swapaxes(1, 2)
            diagonal(covariance)[:, :m] += noise[:, members]
            county_alpha = by_log_alpha[:, members, None] * block.loading[:, m : 2 * m]
            covariance[:, m : 2 * m] *= fade[..., None]
            covariance[..., m : 2 * m] *= fade[..., None]
            diagonal(covariance)[:, m : 2 * m] += renewal
            block.loading[:, m : 2 * m] *= fade[..., None]
            block.loading[:, :m] = loading[..., members].transpose(1, 2, 0) + county_alpha

        self.covariance = drift(self.blocks, self.covariance, _PERSISTENCE, self._steps)
        self.shared[:, DAY] = 0.0
        self.local[:, LOG_H] = np.log(after)
        self.row += 1
