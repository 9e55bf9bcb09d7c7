"""Figures across the cells: regret, the distance to the bound, and fairness."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harness.report.figures.layout import name_rows, panels, width_of
from harness.report.figures.palette import Look
from harness.report.figures.style import PERCENT, WIDTH, short
from harness.report.wording import cell_names, heading, percent, setting, telling_columns

MOST_ROWS = 30
_MOST_BINS = 6


def _heat_map(axes: Axes, table: pd.DataFrame, highest: float, size: str = "medium") -> None:
    """Rows and columns lie at 0, 1, 2 and so on."""
    values = table.to_numpy(float)
    edges = (np.arange(count + 1) - 0.5 for count in values.shape[::-1])
    style: Any = {"cmap": "OrRd", "vmin": 0, "vmax": highest, "edgecolors": "white", "lw": 0.5}
    axes.pcolormesh(*edges, values.clip(None, highest), **style)
    for (row, column), value in np.ndenumerate(values):
        ink = "white" if value > 0.6 * highest else ".15"
        axes.text(column, row, percent(value), ha="center", va="center", color=ink, size=size)
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)
    axes.grid(False)


def _highest(regret: pd.DataFrame) -> float:
    values = regret.to_numpy(float)
    return float(values[np.isfinite(values)].max(initial=1e-3))


def regret_by_cell(regret: pd.DataFrame, cells: pd.DataFrame, looks: Mapping[str, Look]) -> Figure:
    """`regret` has a row per cell and a column per policy."""
    names = [short(name, 48) for name in cell_names(cells)]
    labels = [short(looks[label].name, 24) for label in regret]
    left, widest = width_of(names) + 0.2, width_of(labels)
    column = (WIDTH - left - 0.2) / len(labels)
    slanted = widest + 0.05 > column
    top, right = (0.3 + widest / 2, 0.2 + widest - column / 2) if slanted else (0.3, 0.2)
    figure, (axes,) = panels(0.32 * len(regret), left=left, right=right, top=top, bottom=0.1)
    _heat_map(axes, regret, _highest(regret), "small" if column < 0.7 else "medium")
    name_rows(axes, names)
    axes.tick_params(labeltop=True, labelbottom=False)
    style: Any = {"rotation": 30, "ha": "left"} if slanted else {}
    axes.set_xticks(range(len(labels)), labels, **style)
    return figure


def regret_by_axes(regret: pd.DataFrame, cells: pd.DataFrame, looks: Mapping[str, Look]) -> Figure:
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
    tables = {label: means[label].unstack() for label in regret}
    rows, columns = (list(map(str, names)) for names in tables[regret.columns[0]].axes)
    left, widest = width_of(rows) + 0.45, width_of(columns)
    fit = int(np.clip((WIDTH - left) // (0.3 + len(columns) * 0.8), 2, 4))
    abreast = (
        math.ceil(len(tables) / math.ceil(len(tables) / fit)) if len(columns) <= _MOST_BINS else 1
    )
    width = (WIDTH - left) / abreast - 0.3
    slanted = len(columns) * (0.85 * widest + 0.05) > width
    margins: Any = {"left": left, "gap": 0.3, "bottom": 0.6 + slanted * widest / 2}
    figure, grid = panels(0.2 + 0.22 * len(rows), len(tables), abreast, **margins)
    for axes, (label, table) in zip(grid, tables.items(), strict=True):
        _heat_map(axes, table, _highest(means), "small")
        axes.set_title(short(looks[label].name, int(9.5 * width)), color=looks[label].colour)
        axes.set(xlabel=short(across[0]) if across else "", yticks=[])
        style: Any = {"rotation": 30, "ha": "right"} if slanted else {}
        axes.set_xticks(range(len(columns)), columns, size="small", **style)
        if axes.get_position().x0 == grid[0].get_position().x0:
            name_rows(axes, rows)
            axes.set_ylabel("" if down == "case" else short(down))
    return figure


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


def distance_to_bound(summary: pd.DataFrame, looks: Mapping[str, Look]) -> Figure:
    """A point per cell."""
    names, rng = [short(look.name, 36) for look in looks.values()], np.random.default_rng(0)
    figure, (axes,) = panels(0.3 + 0.36 * len(looks), left=width_of(names) + 0.2, top=0.1)
    for row, (label, look) in enumerate(looks.items()):
        mine = summary[summary["policy"] == label]
        above = (mine["hidden_days"] / mine["bound"] - 1).dropna()
        jitter = rng.uniform(-0.2, 0.2, len(above)) * (len(above) > 1)
        style: Any = {"color": look.colour, "alpha": 0.6, "markeredgewidth": 0}
        axes.plot(above, row + jitter, look.marker, ms=4.7 if len(above) < 100 else 3, **style)
    axes.axvline(0, color=".3", linewidth=1)
    axes.set_yticks(range(len(looks)), names)
    axes.set(xlabel="Hidden-days above the proven floor", ylim=(len(looks) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(PERCENT)
    return figure


def fairness(
    overall: pd.DataFrame, looks: Mapping[str, Look], families: Sequence[list[str]], objective: str
) -> Figure:
    """Lines join the variants of one policy."""
    figure, (axes,) = panels(3.2, left=0.9, top=0.15, legend=looks.values())
    table = overall.set_index("policy")
    for labels in families:
        look, line = looks[labels[0]], table.loc[labels].sort_values("gini")
        axes.plot(line["gini"], line["averted_share"], color=look.colour, ls=look.dashes, lw=1)
    for label, look in looks.items():
        gini, averted = table.loc[label, ["gini", "averted_share"]]
        axes.plot(gini, averted, look.marker, color=look.colour, markersize=7, zorder=3)
    axes.set(
        xlabel="Gini coefficient of daily amounts per head (0 is even)",
        ylabel=f"{heading(objective)} averted",
    )
    axes.yaxis.set_major_formatter(PERCENT)
    return figure
