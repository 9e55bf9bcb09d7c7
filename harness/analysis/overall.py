"""A row per policy, across all cells."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harness.analysis.paired import ROUNDING, Interval, gaps_allowed, interval, ranking
from harness.analysis.runs import Runs
from harness.analysis.summary import captured, mean_baseline, regret
from harness.arrays import Floats

TAIL = 0.05


def overall(runs: Runs, metrics: Sequence[str]) -> pd.DataFrame:
    """Each cell counts equally. Only runs that every policy has finished are compared."""
    common = _common(runs)
    shares, certain = _shares(runs), _certain(runs)
    averted = interval(shares, certain)
    failed = runs.failed.sum(axis=(0, 2))
    ranked = np.asarray((failed == 0) & common.any())
    # One real window has no interval, and is ranked as it fell.
    settled = certain | runs.observed.any()
    ranks, ties = ranking(1 - shares[None], settled[None], ranked[None], runs.labels)
    regrets = regret(runs)[common.any(axis=1)]
    with gaps_allowed():
        means = {
            name: np.nanmean(np.where(common[:, None], runs.values(name), np.nan), axis=(0, 2))
            for name in metrics
        }
        each_run = np.where(common[:, None], runs.averted / runs.baseline[:, None], np.nan)
        best = (regrets <= ROUNDING) & ~runs.failed[common.any(axis=1)].any(axis=-1)
        table = pd.DataFrame(
            {
                "policy": runs.labels,
                "privileged": runs.privileged,
                "runs": np.isfinite(runs.cost).sum(axis=(0, 2)),
                "failed": failed,
                **means,
                "averted_share": averted.mean,
                "averted_share_low": averted.low,
                "averted_share_high": averted.high,
                "captured": np.nanmean(captured(runs), axis=0),
                "mean_regret": np.nanmean(regrets, axis=0),
                "worst_regret": pd.DataFrame(regrets).max().to_numpy(),
                "best_share": np.where(runs.privileged, np.nan, best.mean(axis=0)),
                "tail_averted_share": [_tail(values) for values in each_run.swapaxes(0, 1)],
                "rank": pd.array(ranks[0], dtype="Int64"),
                "tied_with": ties,
            }
        )
    return table.sort_values(["rank", "averted_share"], ascending=[True, False], ignore_index=True)


def lead(runs: Runs, first: str, second: str) -> Interval:
    """How much more of the objective the first policy averts than the second, across cells."""
    one, other = runs.labels.index(first), runs.labels.index(second)
    shares = _shares(runs)
    return interval(shares[one] - shares[other], np.array(_certain(runs)[[one, other]].all()))


def mean_without(runs: Runs) -> float:
    """The objective with no intervention, over the runs that `overall` takes its means from."""
    common = _common(runs)
    return float(runs.baseline[common].mean()) if common.any() else math.nan


def _certain(runs: Runs) -> NDArray[np.bool_]:
    """(policies,): whether chance plays no part in its mean. Real epidemics are always a sample."""
    return np.asarray(runs.certain[_common(runs).any(axis=1)].all(axis=0) & ~runs.observed.any())


def _common(runs: Runs) -> np.ndarray:
    finished = np.isfinite(runs.cost) | runs.failed
    return np.asarray(finished.all(axis=1) & np.isfinite(runs.baseline))


def _shares(runs: Runs) -> Floats:
    """(policies, observations): independent values whose mean is the share averted, averaged over
    the cells that have an epidemic.

    A replicate uses the same random numbers in every cell, so it is replicates, not runs, that
    are independent. With real epidemics it is the windows.
    """
    common = _common(runs)
    with gaps_allowed():
        shares = runs.averted / mean_baseline(runs)[:, None, None]
        shares = np.where(common[:, None], shares, np.nan)
        by_cell = np.nanmean(shares, axis=2, keepdims=True)
        if runs.observed.any():
            return by_window(by_cell[..., 0], runs.windows)
        # Centre on each cell's mean, so that a cell with fewer replicates does not add spread.
        return np.nanmean(shares - by_cell, axis=0) + np.nanmean(by_cell, axis=0)


def by_window(values: Floats, windows: NDArray[np.intp]) -> Floats:
    """(policies, windows) from (cells, policies). Each cell still counts equally in the mean, and
    the standard error is the cluster-robust one.
    """
    table = pd.DataFrame(values)
    deviations = (table - table.mean()).groupby(windows).sum(min_count=1)
    return (table.mean() + deviations * deviations.count() / table.count()).to_numpy().T


def _tail(shares: Floats) -> float:
    """The mean of the worst runs."""
    known = np.sort(shares[np.isfinite(shares)])
    return float(known[: math.ceil(TAIL * len(known))].mean()) if len(known) else math.nan
