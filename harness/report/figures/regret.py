"""Arranging regret for its figure: a row per cell, or over the two settings that matter most."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from harness.report.figures.exhibit import Drawing
from harness.report.figures.palette import Look
from harness.report.wording import cell_names, setting, short, telling_columns

MOST_ROWS = 30
_MOST_BINS = 6


def regret_by_cell(regret: pd.DataFrame, cells: pd.DataFrame, looks: Mapping[str, Look]) -> Drawing:
    """`regret` has a row per cell and a column per policy."""
    policies = [looks[label] for label in regret]
    return Drawing("grid.regret_table", regret.to_numpy(float), cell_names(cells), policies)


def regret_by_axes(regret: pd.DataFrame, cells: pd.DataFrame, looks: Mapping[str, Look]) -> Drawing:
    """Mean regret over the two settings along which it varies most."""
    binned = cells[telling_columns(cells)].apply(_binned)
    finite = regret.replace(np.inf, np.nan)
    spread = {
        name: finite.groupby(binned[name], observed=True).mean().std().sum() for name in binned
    }
    two = sorted(spread, key=lambda name: -spread[name])[:2]
    down, *across = sorted(two, key=lambda name: -binned[name].nunique())
    keys = [binned[down], binned[across[0]] if across else np.full(len(cells), "all")]
    means = regret.groupby(keys, observed=True).mean()
    tables = {looks[label]: means[label].unstack() for label in regret}
    rows, columns = (list(map(str, names)) for names in next(iter(tables.values())).axes)
    return Drawing(
        "grid.regret_panels",
        {look: table.to_numpy(float) for look, table in tables.items()},
        rows,
        columns,
        "" if down == "case" else down,
        across[0] if across else "",
    )


def _binned(values: pd.Series) -> pd.Categorical:
    if pd.api.types.is_numeric_dtype(values) and values.nunique() > _MOST_BINS:
        groups = values.groupby(pd.qcut(values, _MOST_BINS, duplicates="drop"), observed=True)
        ends = [groups.transform(end).astype(float).map(setting) for end in ("min", "max")]
        names = ends[0].where(ends[0] == ends[1], ends[0] + " to " + ends[1])
    else:
        names = values.map(setting)
        common = names.value_counts().index[:MOST_ROWS]
        names = names.where(names.isin(common), "others").map(short)
    order = values.sort_values().index if pd.api.types.is_numeric_dtype(values) else values.index
    return pd.Categorical(names, names[order].unique())
