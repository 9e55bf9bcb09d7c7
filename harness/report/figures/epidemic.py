"""Figures of one cell: the epidemic over time and by county, and who was served."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import Bbox

from harness.arrays import Floats
from harness.data.region import Region
from harness.report.figures.layout import COLOUR_BAR, add_colour_bar, name_rows, panels, width_of
from harness.report.figures.palette import Look
from harness.report.figures.style import COUNTS, PERCENT, from_zero
from harness.report.wording import heading, short

_MOST_POINTS = 2000
_STEPS = [1, 2, 5, 10]


def curves(titles: Sequence[str], lines: Sequence[Mapping[Look, Floats]]) -> Figure:
    """A panel per title. Each policy has rows by day: its mean, and the two ends of its band."""
    figure, row = panels(2.7, len(lines), left=0.9, gap=0.9, legend=lines[0], lines=True)
    for axes, title, by_policy in zip(row, titles, lines, strict=True):
        for look, (mean, *band) in by_policy.items():
            days = np.arange(1, len(mean) + 1)
            if np.ptp(band, axis=0).any():
                axes.fill_between(days, *band, color=look.colour, alpha=0.2, linewidth=0)
            style: Any = {"color": look.colour, "ls": look.dashes, "marker": look.marker}
            axes.plot(days, mean, markevery=[-1], markersize=4, **style)
        axes.set(title=title, xlabel="Day")
        if axes.dataLim.y0 >= 0:
            axes.set_ylim(from_zero(axes.dataLim.y1))
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=_STEPS))
        axes.yaxis.set_major_formatter(COUNTS)
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=_STEPS))
    return figure


def counties(
    means: Mapping[Look, Mapping[str, Floats]], region: Region, objective: str, most: int
) -> Figure:
    """The counties with the most of the objective."""
    worst = np.max([mean[objective] for mean in means.values()], axis=0)
    shown = np.argsort(-worst, kind="stable")[:most]
    names, rows = [short(region.counties[i]) for i in shown], np.arange(len(shown))
    margins: Any = {"left": width_of(names) + 0.2, "right": 0.35, "bottom": 0.3, "gap": 0.4}
    figure, pair = panels(0.4 + 0.3 * len(shown), 2, legend=means, **margins)
    offsets = np.linspace(-0.27, 0.27, len(means)) if len(means) > 1 else [0.0]
    titles = {"confirmed": "Confirmed cases", objective: f"{heading(objective)} per 1,000 people"}
    for axes, (series, title) in zip(pair, titles.items(), strict=True):
        scale = 1000 / region.population[shown] if series == objective else 1
        for offset, (look, mean) in zip(offsets, means.items(), strict=True):
            axes.plot(mean[series][shown] * scale, rows + offset, look.marker, color=look.colour)
        if axes.dataLim.x0 >= 0:
            axes.set_xlim(from_zero(axes.dataLim.x1))
        axes.set(title=title, ylim=(len(shown) - 0.5, -0.5), yticks=[])
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        axes.xaxis.set_major_formatter(COUNTS)
        stripes = [[(0, y - 0.5), (1, y - 0.5), (1, y + 0.5), (0, y + 0.5)] for y in rows[::2]]
        style: Any = {"color": ".96", "lw": 0, "zorder": 0, "transform": axes.get_yaxis_transform()}
        axes.add_collection(PolyCollection(stripes, **style), autolim=False)
    name_rows(pair[0], names)
    return figure


def allocation(maps: Mapping[Look, np.ndarray], region: Region, most: int) -> Figure:
    """The counties that are served most. `maps` holds (hidden, served) by day and county."""
    totals = sum(served.sum(axis=0) for _, served in maps.values())
    shown = np.sort(np.argsort(-np.asarray(totals), kind="stable")[:most])
    rates = {look: (served / region.population)[:, shown].T for look, (_, served) in maps.items()}
    highest = max(rate.max() for rate in rates.values()) or 1.0
    names = [short(region.counties[i]) for i in shown]
    height = 0.5 + 0.22 * max(len(shown), 8)
    figure, row = panels(height, len(maps), left=width_of(names) + 0.2, right=COLOUR_BAR)
    for axes, (look, rate) in zip(row, rates.items(), strict=True):
        style: Any = {"aspect": "auto", "interpolation": "nearest", "interpolation_stage": "rgba"}
        image = axes.imshow(rate, "YlGnBu", vmin=0, vmax=highest, **style)
        axes.set_title(short(look.name, 26), color=look.colour)
        axes.set(xlabel="Day", ylim=(len(shown) - 0.5, -0.5), yticks=[])
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=_STEPS))
        axes.grid(False)
    name_rows(row[0], names)
    add_colour_bar(row[-1], image, "Share of the county served")
    return figure


def rates(maps: Mapping[Look, np.ndarray], region: Region) -> Figure:
    """A point per county and day on which it was served."""
    figure, row = panels(2.5, len(maps), gap=0.3, sharex=True, sharey=True)
    rng = np.random.default_rng(0)
    for axes, (look, (hidden, served)) in zip(row, maps.items(), strict=True):
        # A day's allocation answers to the morning's state, which is the last evening's.
        infection, rate = (hidden / region.population)[:-1], (served / region.population)[1:]
        kept = rng.permutation(np.flatnonzero((infection > 0) & (rate > 0)))[:_MOST_POINTS]
        style: Any = {"color": look.colour, "alpha": 0.5, "markersize": 3.7, "markeredgewidth": 0}
        axes.plot(100_000 * infection.flat[kept], rate.flat[kept], look.marker, **style)
        axes.set_title(short(look.name, 26), color=look.colour)
    drawn = Bbox.union([axes.dataLim for axes in row if axes.dataLim.y1 > 0] or [Bbox.unit()])
    if 0 < 30 * drawn.x0 < drawn.x1:
        row[0].set_xscale("log")
        row[0].xaxis.set_major_locator(LogLocator(numticks=5))
        row[0].xaxis.set_minor_locator(NullLocator())
    else:
        row[0].xaxis.set_major_locator(MaxNLocator(4, steps=_STEPS))
    row[0].xaxis.set_major_formatter(COUNTS)
    row[0].yaxis.set_major_locator(MaxNLocator(6, steps=_STEPS))
    row[0].yaxis.set_major_formatter(PERCENT)
    row[0].set(ylim=from_zero(drawn.y1), ylabel="Share of the county served")
    figure.supxlabel("True hidden cases per 100,000 people", y=0.02, fontsize=10.5)
    return figure
