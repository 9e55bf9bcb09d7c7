"""Intervals and rankings from differences within the same replicate."""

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


@contextmanager
def gaps_allowed() -> Iterator[None]:
    """A mean of no runs is NaN, and needs no warning."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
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
        half = np.where(certain, 0.0, stdtrit(count - 1, 0.975) * error)
    return Interval(mean, mean - half, mean + half)


def ranking(
    costs: Floats, certain: NDArray[np.bool_], ranked: NDArray[np.bool_], labels: list[str]
) -> tuple[Floats, list[str]]:
    """Ranks (groups, policies) from costs (groups, policies, replicates), and each one's ties.

    A rank is 1 plus the number of policies that are clearly better. Two policies are tied when
    the interval of their difference holds zero. Only those `ranked` take part.
    """
    ranks = np.ones(ranked.shape)
    ties: list[list[str]] = [[] for _ in range(ranked.size)]
    with gaps_allowed():
        slack = ROUNDING * np.abs(np.nanmean(costs, axis=-1))
    for rival, label in enumerate(labels):
        excess = interval(costs - costs[:, [rival]], certain & certain[:, [rival]])
        pairs = ranked & ranked[:, [rival]]
        pairs[:, rival] = False
        worse, better = excess.low > slack, excess.high < -slack
        ranks += pairs & worse
        for place in np.flatnonzero(pairs & ~worse & ~better):
            ties[place].append(label)
    return np.where(ranked, ranks, np.nan), ["; ".join(tied) for tied in ties]
