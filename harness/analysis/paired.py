"""Intervals and rankings from differences within the same replicate."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import stdtrit

from harness.arrays import Floats

# Differences smaller than this share of the values are rounding.
ROUNDING = 1e-9
# All threads share Python's warning filters.
_filters_lock = threading.RLock()


@contextmanager
def gaps_allowed() -> Iterator[None]:
    """A mean of no runs is NaN, and needs no warning."""
    with _filters_lock, warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        yield


def cube(results: pd.DataFrame, values: Any, shape: tuple[int, int, int]) -> Floats:
    """One value per row of `results` as (cells, policies, replicates), NaN where there is none."""
    filled = np.full(shape, np.nan)
    filled[results["cell"], results["policy"].cat.codes, results["replicate"]] = values
    return filled


@dataclass(frozen=True)
class Interval:
    mean: Floats
    low: Floats
    high: Floats


def interval(differences: Floats, certain: NDArray[np.bool_]) -> Interval:
    """Student's 95% interval for the mean along the last axis, leaving out NaN.

    One replicate gives no interval, unless it is `certain` that all would be the same.
    """
    count = np.isfinite(differences).sum(axis=-1)
    with gaps_allowed():
        mean = np.nanmean(differences, axis=-1)
        error = np.nanstd(differences, axis=-1, ddof=1) / np.sqrt(count)
        same = np.nanmax(differences, axis=-1) == np.nanmin(differences, axis=-1)
        half = np.where(certain & same, 0.0, stdtrit(count - 1, 0.975) * error)
    return Interval(mean, mean - half, mean + half)


def ranking(
    costs: Floats, certain: NDArray[np.bool_], ranked: NDArray[np.bool_], labels: list[str]
) -> tuple[Floats, list[str]]:
    """Ranks (groups, policies) from costs (groups, policies, replicates), and each one's ties.

    Two policies are tied when the interval of their difference holds zero. In order of mean cost,
    a policy shares the rank before it if it is tied with that rank's first. Only those `ranked`
    take part.
    """
    groups, size = ranked.shape
    with gaps_allowed():
        means = np.where(ranked, np.nanmean(costs, axis=-1), np.inf)
    slack, tied = ROUNDING * np.abs(means), np.empty((groups, size, size), bool)
    for rival in range(size):
        excess = interval(costs - costs[:, [rival]], certain & certain[:, [rival]])
        clear = (excess.low > slack) | (excess.high < -slack)
        tied[..., rival] = ranked & ranked[:, [rival]] & ~clear & (np.arange(size) != rival)

    group, order, ranks = (
        np.arange(groups),
        means.argsort(axis=1, kind="stable"),
        np.ones(means.shape),
    )
    first = order[:, 0]
    for position, policy in enumerate(order.T[1:], start=2):
        joins = tied[group, policy, first]
        ranks[group, policy] = np.where(joins, ranks[group, first], position)
        first = np.where(joins, first, policy)
    names = np.array(labels, dtype=object)
    return np.where(ranked, ranks, np.nan), [
        "; ".join(names[row]) for row in tied.reshape(-1, size)
    ]
