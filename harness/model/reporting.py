"""From confirmed cases to the reports that policies see: a chain of stages, then a delay."""

import copy
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import TypeAlias

import numpy as np
from scipy.special import gammaincinv, ndtri

from harness.arrays import Floats, read_only
from harness.model.chance import Streams, poisson_quantiles
from harness.model.observed import Observed
from harness.model.world import World

# A stage takes the row (days since the start date) and each county's count, and returns counts.
# None is a closure, so that a model can be pickled.
Stage: TypeAlias = Callable[[int, Floats], Floats]


class Reporting:
    """Keeps what has been filed, and gives out the part that has arrived."""

    def __init__(self, world: World, streams: Streams) -> None:
        self._stages = list(_stages(world, streams))
        # How many rows have arrived once each has been filed. Real weekly counts come all at once.
        period = 1 if world.observed is None else world.region.period
        due = np.arange(1, world.rows + 1) - world.settings.observation.delay
        due -= (due + world.region.row(world.region.start)) % period
        self._due, self._shown = np.maximum(due, 0).tolist(), 0
        self._filed: list[Floats] = []
        self._arrived = np.zeros((world.rows, len(streams.counties)))
        self._locked = read_only(self._arrived)

    def file(self, confirmed: Floats) -> None:
        row = len(self._filed)
        for stage in self._stages:
            confirmed = stage(row, confirmed)
        self._filed.append(confirmed)
        while self._shown < self._due[row]:
            self._arrived[self._shown] = self._filed[self._shown]
            self._shown += 1

    @property
    def reports(self) -> Floats:
        if self._locked.base is not self._arrived:  # as after a pickle
            self._locked = read_only(self._arrived)
        return self._locked[: self._shown]


def _stages(world: World, streams: Streams) -> Iterator[Stage]:
    observation, rows = world.settings.observation, world.rows
    if world.observed is not None:
        yield partial(_real_reports, world.observed)
    if observation.underreporting:
        seen = 1 - observation.underreporting * streams.uniforms("underreporting", 1)
        yield partial(_scaled, seen.repeat(rows, axis=0))
    if observation.delay_spread:
        yield _Backlog(np.full((rows, 1), 1 / (1 + observation.delay_spread)))
    if observation.weekend_dip:
        weekend = (world.region.start.weekday() + np.arange(rows)) % 7 >= 5
        yield partial(_scaled, 1 - observation.weekend_dip * weekend)
    if observation.noise == "negative_binomial":
        yield partial(_scaled, _gamma_factors(streams, rows, observation.dispersion))
    if observation.noise != "none":
        uniforms = streams.uniforms("counts", rows)
        yield partial(_poisson, uniforms, ndtri(uniforms))
    if observation.silent_days:
        yield _Backlog(1.0 * (streams.uniforms("silence", rows) >= observation.silent_days))
    if (observer := world.observer) is not None:
        observe = observer() if isinstance(observer, type) else copy.deepcopy(observer)
        yield partial(_users_stage, observe, world.history_days, streams)


def _real_reports(observed: Observed, row: int, counts: Floats) -> Floats:
    """The real report, times the run's diagnoses over those of the unscreened epidemic."""
    ratio = counts / observed.diagnoses[row]
    # Rounding in the ratio depends on later cases, and must not show.
    return observed.reports[row] * np.where(np.abs(ratio - 1) < 1e-9, 1.0, ratio)


def _scaled(factors: Floats, row: int, counts: Floats) -> Floats:
    return counts * factors[row]


def _poisson(uniforms: Floats, normals: Floats, row: int, counts: Floats) -> Floats:
    return poisson_quantiles(uniforms[row], normals[row], counts)


class _Backlog:
    """Each day, lets out that row's share of the cases that wait."""

    def __init__(self, released: Floats) -> None:
        self._released = released
        self._waiting: Floats | float = 0.0

    def __call__(self, row: int, counts: Floats) -> Floats:
        total = self._waiting + counts
        self._waiting = total * (1 - self._released[row])
        return total * self._released[row]


@lru_cache(maxsize=128)
def _gamma_factors(streams: Streams, rows: int, dispersion: float) -> Floats:
    """Mean-one gamma factors. A Poisson count around them is negative binomial."""
    return gammaincinv(dispersion, streams.uniforms("dispersion", rows)) / dispersion


def _users_stage(
    observe: Callable[..., Floats], history_days: int, streams: Streams, row: int, counts: Floats
) -> Floats:
    rng = streams.generator("observation", row)
    reports = np.array(observe(counts.copy(), row - history_days, rng), dtype=float)
    if reports.shape != counts.shape or not (np.isfinite(reports) & (reports >= 0)).all():
        raise ValueError(
            f"observation.model must return {len(counts)} finite counts, none negative; "
            f"it returned {reports!r}"
        )
    return reports
