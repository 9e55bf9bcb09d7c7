"""Figures across the cells: regret, the distance to the bound, and fairness."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harness.arrays import Floats
from harness.report.figures.layout import name_rows, panels, width_of
from harness.report.figures.palette import Look
from harness.report.figures.style import PERCENT, WIDTH
from harness.report.wording import heading, percent, short

_MOST_NARROW_COLUMNS = 6


def _heat_map(axes: Axes, values: Floats, highest: float, size: str = "medium") -> None:
    """Rows and columns lie at 0, 1, 2 and so on."""
    edges = (np.arange(count + 1) - 0.5 for count in values.shape[::-1])
    style: Any = {"cmap": "OrRd", "vmin": 0, "vmax": highest, "edgecolors": "white", "lw": 0.5}
    axes.pcolormesh(*edges, values.clip(None, highest), **style)
    for (row, column), value in np.ndenumerate(values):
        ink = "white" if value > 0.6 * highest else ".15"
        axes.text(column, row, percent(value), ha="center", va="center", color=ink, size=size)
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)
    axes.grid(False)


def _highest(values: Floats) -> float:
    return float(values[np.isfinite(values)].max(initial=1e-3))


def regret_table(regret: Floats, cells: Sequence[str], looks: Sequence[Look]) -> Figure:
    """`regret` has a row per cell and a column per policy."""
    names = [short(name, 48) for name in cells]
    labels = [short(look.name, 24) for look in looks]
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


def regret_panels(
    tables: Mapping[Look, Floats], rows: list[str], columns: list[str], down: str, across: str
) -> Figure:
    """A panel per policy. `down` and `across` name the settings that rows and columns are of."""
    highest = _highest(np.array(list(tables.values())))
    left, widest = width_of(rows) + 0.45, width_of(columns)
    fit = int(np.clip((WIDTH - left) // (0.3 + len(columns) * 0.8), 2, 4))
    narrow = len(columns) <= _MOST_NARROW_COLUMNS
    abreast = math.ceil(len(tables) / math.ceil(len(tables) / fit)) if narrow else 1
    width = (WIDTH - left) / abreast - 0.3
    slanted = len(columns) * (0.85 * widest + 0.05) > width
    margins: Any = {"left": left, "gap": 0.3, "bottom": 0.6 + slanted * widest / 2}
    figure, grid = panels(0.2 + 0.22 * len(rows), len(tables), abreast, **margins)
    for axes, (look, table) in zip(grid, tables.items(), strict=True):
        _heat_map(axes, table, highest, "small")
        axes.set_title(short(look.name, int(9.5 * width)), color=look.colour)
        axes.set(xlabel=short(across), yticks=[])
        style: Any = {"rotation": 30, "ha": "right"} if slanted else {}
        axes.set_xticks(range(len(columns)), columns, size="small", **style)
        if axes.get_position().x0 == grid[0].get_position().x0:
            name_rows(axes, rows)
            axes.set_ylabel(short(down))
    return figure


def distance_to_bound(looks: Mapping[Look, Floats]) -> Figure:
    """A point per cell, at each policy's excess as a share of the bound."""
    names, rng = [short(look.name, 36) for look in looks], np.random.default_rng(0)
    figure, (axes,) = panels(0.3 + 0.36 * len(looks), left=width_of(names) + 0.2, top=0.1)
    for row, (look, above) in enumerate(looks.items()):
        jitter = rng.uniform(-0.2, 0.2, len(above)) * (len(above) > 1)
        style: Any = {"color": look.colour, "alpha": 0.6, "markeredgewidth": 0}
        axes.plot(above, row + jitter, look.marker, ms=4.7 if len(above) < 100 else 3, **style)
    axes.axvline(0, color=".3", linewidth=1)
    axes.set_yticks(range(len(looks)), names)
    axes.set(xlabel="Hidden-days above the proven floor", ylim=(len(looks) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(PERCENT)
    return figure


def fairness(
    points: Mapping[Look, Floats], families: Sequence[list[Look]], objective: str
) -> Figure:
    """A point is a Gini coefficient and a share averted. Lines join the variants of one policy."""
    figure, (axes,) = panels(3.2, left=0.9, top=0.15, legend=points)
    for looks in families:
        line = np.array([points[look] for look in looks])
        line = line[line[:, 0].argsort(kind="stable")]
        axes.plot(*line.T, color=looks[0].colour, ls=looks[0].dashes, lw=1)
    for look, (gini, averted) in points.items():
        axes.plot(gini, averted, look.marker, color=look.colour, markersize=7, zorder=3)
    axes.set(
        xlabel="Gini coefficient of daily amounts per head (0 is even)",
        ylabel=f"{heading(objective)} averted",
    )
    axes.yaxis.set_major_formatter(PERCENT)
    return figure
