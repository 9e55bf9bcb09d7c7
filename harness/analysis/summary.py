"""A row per cell and policy."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from harness.analysis.paired import ROUNDING, gaps_allowed, interval, ranking
from harness.analysis.runs import Runs
from harness.arrays import Floats


def summarise(runs: Runs, metrics: Sequence[str], bounds: Floats) -> pd.DataFrame:
    """Means over the runs that succeeded. A policy with a failed run in a cell is not ranked."""
    finished, failed = np.isfinite(runs.cost).sum(axis=-1), runs.failed.sum(axis=-1)
    averted = interval(runs.averted, runs.certain)
    ranks, ties = ranking(runs.cost, runs.certain, (finished > 0) & (failed == 0), runs.labels)
    cells, policies = np.indices(finished.shape)
    with gaps_allowed():
        columns = {
            "cell": cells,
            "policy": np.array(runs.labels, dtype=object)[policies],
            "privileged": runs.privileged[policies],
            "runs": finished,
            "failed": failed,
            **{name: np.nanmean(runs.values(name), axis=-1) for name in metrics},
            "averted": averted.mean,
            "averted_low": np.where(runs.observed[:, None], np.nan, averted.low),
            "averted_high": np.where(runs.observed[:, None], np.nan, averted.high),
            "averted_share": averted.mean / mean_baseline(runs)[:, None],
            "captured": captured(runs),
            "bound": bounds[cells],
            "regret": regret(runs),
            "rank": ranks,
        }
    summary = pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})
    return summary.astype({"rank": "Int64"}).assign(tied_with=ties)


def mean_baseline(runs: Runs) -> Floats:
    """(cells,), NaN where there is no epidemic to avert."""
    with gaps_allowed():
        mean = np.nanmean(runs.baseline, axis=-1)
    return np.where(mean > 0, mean, np.nan)


def captured(runs: Runs) -> Floats:
    """(cells, policies): the share of what `oracle` averts in the same replicates."""
    if runs.oracle is None:
        return np.full(runs.certain.shape, np.nan)
    best = runs.averted[:, [runs.labels.index(runs.oracle)]]
    with gaps_allowed():
        possible = np.nanmean(best + 0 * runs.averted, axis=-1)
        achieved = np.nanmean(runs.averted + 0 * best, axis=-1)
        return np.where(
            possible > ROUNDING * mean_baseline(runs)[:, None], achieved / possible, np.nan
        )


def regret(runs: Runs) -> Floats:
    """(cells, policies): extra cost, as a share of that of the cell's best policy.

    The best is chosen among policies that could be used: not privileged, and with no failed run.
    """
    usable = ~runs.privileged & ~runs.failed.any(axis=-1)
    with gaps_allowed():
        means = np.nan_to_num(np.nanmean(runs.cost, axis=-1), nan=np.inf)
        choice = np.where(usable, means, np.inf).argmin(axis=1)
        best = runs.cost[np.arange(len(choice)), choice][:, None]
        extra = np.nanmean(runs.cost - best, axis=-1)
        share = np.where(extra == 0, 0.0, extra / abs(np.nanmean(best + 0 * runs.cost, -1)))
    return np.where(usable.any(axis=1, keepdims=True), share, np.nan)
