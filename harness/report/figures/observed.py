"""An observed epidemic as the model runs it, over the real reports."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from harness.model.world import World
from harness.report.figures.style import COUNTS, new_figure, short

_MOST_PANELS = 6


def real_and_simulated(world: World) -> Figure:
    """The whole region, and the counties with the most cases."""
    assert world.observed is not None
    real, simulated = world.observed.reports, world.observed.diagnoses
    series = [("All counties", real.sum(axis=1), simulated.sum(axis=1))]
    largest = np.argsort(-real.sum(axis=0), kind="stable")[: _MOST_PANELS - 1]
    series += [(world.region.counties[i], real[:, i], simulated[:, i]) for i in largest]
    columns = min(3, len(series))
    rows = math.ceil(len(series) / columns)
    figure = new_figure(0.6 + 2.1 * rows)
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    days = np.arange(world.rows) - world.history_days
    ticks = np.unique(np.linspace(days[0], days[-1], 3).round().astype(int)).tolist()
    for axes, (name, reports, diagnoses) in zip(panels, series, strict=False):
        axes.axvspan(-0.5, world.days - 0.5, color=".94", zorder=0, linewidth=0)
        axes.plot(days, reports, "o", color=".25", markersize=2.5)
        axes.plot(days, diagnoses, color="#0072B2")
        axes.set(title=short(name), ylim=(0, None))
        axes.set_xticks(ticks, [f"{world.date(day):%d %b}" for day in ticks])
        axes.yaxis.set_major_locator(MaxNLocator(4))
        axes.yaxis.set_major_formatter(COUNTS)
    for axes in panels[len(series) :]:
        axes.remove()
    figure.supylabel("New cases a day", fontsize="medium")
    return figure
