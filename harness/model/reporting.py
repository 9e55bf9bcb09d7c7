"""From confirmed cases to the reports that policies see: a chain of stages, then a delay."""

import copy
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy.special import gammaincinv, ndtri

from harness.arrays import Floats, read_only
from harness.model.chance import Streams, poisson_quantiles
from harness.model.world import World

# A stage takes the row (days since the start date) and each county's count, and returns counts.
Stage: TypeAlias = Callable[[int, Floats], Floats]


class Reporting:
    """Keeps what has been filed, and gives out the part that has arrived."""

    def __init__(self, world: World, streams: Streams) -> None:
        self._stages = list(_stages(world, streams))
        self._delay = world.settings.observation.delay
        self._filed: list[Floats] = []
        self._arrived = np.zeros((len(world.alpha), len(streams.counties)))
        self._visible = read_only(self._arrived)

    def file(self, confirmed: Floats) -> None:
        row = len(self._filed)
        for stage in self._stages:
            confirmed = stage(row, confirmed)
        self._filed.append(confirmed)
        if row >= self._delay:
            self._arrived[row - self._delay] = self._filed[row - self._delay]

    @property
    def reports(self) -> Floats:
        return self._visible[: max(0, len(self._filed) - self._delay)]


def _stages(world: World, streams: Streams) -> Iterator[Stage]:
    observation, rows = world.settings.observation, len(world.alpha)
    if observation.underreporting:
        seen = 1 - observation.underreporting * streams.uniforms("underreporting", 1)[0]
        yield lambda row, counts: counts * seen
    if observation.delay_spread:
        released = 1 / (1 + observation.delay_spread)
        yield _backlog(np.full((rows, 1), released))
    if observation.weekend_dip:
        weekend = (world.region.start.weekday() + np.arange(rows)) % 7 >= 5
        yield lambda row, counts: counts * (1 - observation.weekend_dip * weekend[row])
    if observation.noise == "negative_binomial":
        scatter = _gamma_factors(streams, rows, observation.dispersion)
        yield lambda row, counts: counts * scatter[row]
    if observation.noise != "none":
        uniforms = streams.uniforms("counts", rows)
        normals = ndtri(uniforms)
        yield lambda row, counts: poisson_quantiles(uniforms[row], normals[row], counts)
    if observation.silent_days:
        yield _backlog(1.0 * (streams.uniforms("silence", rows) >= observation.silent_days))
    if world.observer is not None:
        yield _users_stage(world.observer, world, streams)


def _backlog(released: Floats) -> Stage:
    """Each day, let out that row's share of the cases that wait."""
    waiting: Floats | float = 0.0

    def stage(row: int, counts: Floats) -> Floats:
        nonlocal waiting
        total = waiting + counts
        waiting = total * (1 - released[row])
        return total * released[row]

    return stage


@lru_cache(maxsize=128)
def _gamma_factors(streams: Streams, rows: int, dispersion: float) -> Floats:
    """Mean-one gamma factors. A Poisson count around them is negative binomial."""
    return gammaincinv(dispersion, streams.uniforms("dispersion", rows)) / dispersion


def _users_stage(observer: Callable[..., Floats], world: World, streams: Streams) -> Stage:
    observe = observer() if isinstance(observer, type) else copy.deepcopy(observer)

    def stage(row: int, counts: Floats) -> Floats:
        rng = streams.generator("observation", row)
        reports = np.array(observe(counts.copy(), row - world.history_days, rng), dtype=float)
        if reports.shape != counts.shape or not (np.isfinite(reports) & (reports >= 0)).all():
            raise ValueError(
                f"observation.model must return {len(counts)} finite counts, none negative; "
                f"it returned {reports!r}"
            )
        return reports

    return stage
