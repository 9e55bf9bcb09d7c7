"""Figures across the cells: regret, the distance to the bound, and fairness."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from harness.report.figures.palette import Look
from harness.report.figures.style import PERCENT, add_legend, new_figure, short
from harness.report.wording import cell_names, heading, percent, setting, telling_columns

MOST_ROWS = 30
_MOST_BINS = 6


def _heat_map(table: pd.DataFrame, ax: Any, **options: Any) -> None:
    """Seaborn draws the figure to place its labels, which is too soon to lay it out."""
    ax.figure.set_layout_engine("none")
    style = {"cmap": "rocket_r", "vmin": 0, "linewidths": 0.5, "fmt": "", "cbar": False}
    sns.heatmap(table, annot=table.map(percent), ax=ax, **style, **options)
    ax.figure.set_layout_engine("constrained")
    ax.grid(False)


def regret_by_cell(regret: pd.DataFrame, cells: pd.DataFrame, looks: Mapping[str, Look]) -> Figure:
    """`regret` has a row per cell and a column per policy."""
    figure = new_figure(1.2 + 0.27 * len(regret))
    axes = figure.subplots()
    highest = max(regret.max(axis=None), 1e-3)
    names = [short(name, 48) for name in cell_names(cells)]
    labels = [short(looks[label].name, 24) for label in regret]
    _heat_map(
        regret,
        vmax=highest,
        xticklabels=labels,
        yticklabels=names,
        ax=axes,
    )
    axes.set(xlabel="", ylabel="")
    axes.xaxis.tick_top()
    axes.tick_params(length=0, labelrotation=0)
    if len(labels) * max(map(len, labels)) > 70:
        axes.set_xticks(axes.get_xticks(), labels, rotation=30, ha="left")
    return figure


def regret_by_axes(regret: pd.DataFrame, cells: pd.DataFrame, looks: Mapping[str, Look]) -> Figure:
    """Mean regret over the two settings along which it varies most."""
    binned = cells[telling_columns(cells)].apply(_binned)
    spread = {
        name: regret.groupby(binned[name], observed=True).mean().std().sum() for name in binned
    }
    down, *across = sorted(spread, key=lambda name: -spread[name])[:2]
    keys = [binned[down], binned[across[0]] if across else np.full(len(cells), "all")]
    means = regret.groupby(keys, observed=True).mean()
    columns = min(2, len(regret.columns))
    rows = math.ceil(len(regret.columns) / columns)
    figure = new_figure(rows * (1.5 + 0.25 * binned[down].nunique()))
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    for axes, label in zip(panels, regret, strict=False):
        table, highest = means[label].unstack(), max(means.max(axis=None), 1e-3)
        _heat_map(
            table,
            annot_kws={"size": "small"},
            vmax=highest,
            ax=axes,
            xticklabels=True,
            yticklabels=True,
        )
        axes.set_title(short(looks[label].name, 40), color=looks[label].colour)
        axes.set(ylabel=short(down), xlabel=short(across[0]) if across else "")
        axes.tick_params(axis="y", labelrotation=0, labelsize="small")
        axes.tick_params(axis="x", labelrotation=30, labelsize="small")
    for axes in panels[len(regret.columns) :]:
        axes.remove()
    return figure


def _binned(values: pd.Series) -> pd.Categorical:
    if pd.api.types.is_numeric_dtype(values) and values.nunique() > _MOST_BINS:
        groups = values.groupby(pd.qcut(values, _MOST_BINS, duplicates="drop"), observed=True)
        ends = [groups.transform(end).astype(float).map(setting) for end in ("min", "max")]
        names = ends[0].where(ends[0] == ends[1], ends[0] + " to " + ends[1])
    else:
        names = values.map(setting)
        common = names.value_counts().index[: MOST_ROWS // 2]
        names = names.where(names.isin(common), "others").map(short)
    order = values.sort_values().index if pd.api.types.is_numeric_dtype(values) else values.index
    return pd.Categorical(names, names[order].unique())


def distance_to_bound(summary: pd.DataFrame, looks: Mapping[str, Look]) -> Figure:
    """A point per cell."""
    figure = new_figure(1.0 + 0.36 * len(looks))
    axes, rng = figure.subplots(), np.random.default_rng(0)
    for row, (label, look) in enumerate(looks.items()):
        mine = summary[summary["policy"] == label]
        above = (mine["hidden_days"] / mine["bound"] - 1).dropna()
        jitter = rng.uniform(-0.2, 0.2, len(above)) * (len(above) > 1)
        size = 22 if len(above) < 100 else 8
        axes.scatter(
            above, row + jitter, size, c=look.colour, marker=look.marker, alpha=0.6, linewidths=0
        )
    axes.axvline(0, color=".3", linewidth=1)
    axes.set_yticks(range(len(looks)), [short(look.name, 36) for look in looks.values()])
    axes.set(xlabel="Hidden-days above the proven floor", ylim=(len(looks) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(PERCENT)
    return figure


def fairness(
    overall: pd.DataFrame, looks: Mapping[str, Look], families: Sequence[list[str]], objective: str
) -> Figure:
    """Lines join the variants of one policy."""
    figure = new_figure(4.2)
    axes, table = figure.subplots(), overall.set_index("policy")
    for labels in families:
        look, line = looks[labels[0]], table.loc[labels].sort_values("gini")
        axes.plot(line["gini"], line["averted_share"], color=look.colour, ls=look.dashes, lw=1)
    for label, look in looks.items():
        gini, averted = table.loc[label, ["gini", "averted_share"]]
        axes.scatter(gini, averted, 45, c=look.colour, marker=look.marker, zorder=3)
    axes.set(
        xlabel="Gini coefficient of daily amounts per head (0 is even)",
        ylabel=f"{heading(objective)} averted",
    )
    axes.yaxis.set_major_formatter(PERCENT)
    add_legend(figure, looks.values(), lines=False)
    return figure
