"""An observed epidemic as the model runs it, over the real reports."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from harness.arrays import Floats
from harness.report.figures.layout import panels
from harness.report.figures.style import COUNTS, from_zero
from harness.report.wording import short

_MOST_PANELS = 6


def real_and_simulated(
    real: Floats,
    simulated: Floats,
    counties: Sequence[str],
    dates: dict[int, dt.date],
    allocation_days: int,
) -> Figure:
    """The whole region, and the counties with the most cases. `dates` has each row's day."""
    series = [("All counties", real.sum(axis=1), simulated.sum(axis=1))]
    largest = np.argsort(-real.sum(axis=0), kind="stable")[: _MOST_PANELS - 1]
    series += [(counties[i], real[:, i], simulated[:, i]) for i in largest]
    margins: Any = {"left": 0.9, "right": 0.35, "gap": 0.7, "bottom": 0.4}
    figure, grid = panels(1.7, len(series), min(3, len(series)), **margins)
    days = np.array(list(dates))
    ticks = np.unique(np.linspace(days[0], days[-1], 3).round().astype(int)).tolist()
    for axes, (name, reports, diagnoses) in zip(grid, series, strict=True):
        axes.axvspan(-0.5, allocation_days - 0.5, color=".94", zorder=0, linewidth=0)
        axes.plot(days, reports, "o", color=".25", markersize=2.5)
        axes.plot(days, diagnoses, color="#0072B2")
        axes.set(title=short(name), ylim=from_zero(axes.dataLim.y1))
        axes.set_xticks(ticks, [f"{dates[day]:%d %b}" for day in ticks])
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_formatter(COUNTS)
    figure.supylabel("New cases a day", x=0.01, fontsize=10.5)
    return figure
