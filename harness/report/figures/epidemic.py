"""Figures of one cell: the epidemic over time and by county, and who was served."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

from harness.data.region import Region
from harness.experiment.folder.details import Detail
from harness.model.settings import OBJECTIVES
from harness.report.figures.palette import Look
from harness.report.figures.style import COUNTS, PERCENT, add_legend, new_figure, short
from harness.report.run_folder import BAND
from harness.report.wording import heading

MOST_COUNTIES = 20
_MOST_POINTS = 2000


def curves(details: Mapping[Look, Detail], objective: str) -> Figure:
    titles = {"hidden": "Hidden cases", "confirmed": "Confirmed cases, cumulative"}
    if objective != "hidden_days":
        titles[objective] = short(heading(objective)) + ", cumulative" * (objective in OBJECTIVES)
    figure = new_figure(3.9)
    panels = figure.subplots(1, len(titles))
    for look, detail in details.items():
        days = np.arange(1, detail.by_day.shape[2] + 1)
        for axes, name in zip(panels, titles, strict=True):
            values = detail.by_day[:, detail.series.index(name)]
            if name in ("confirmed", *OBJECTIVES):
                values = values.cumsum(axis=1)
            low, high = np.quantile(values, BAND, axis=0)
            axes.fill_between(days, low, high, color=look.colour, alpha=0.2, linewidth=0)
            style = {"color": look.colour, "ls": look.dashes, "marker": look.marker}
            axes.plot(days, values.mean(axis=0), markevery=[-1], markersize=4, **style)
    for axes, title in zip(panels, titles.values(), strict=True):
        axes.set(title=title, xlabel="Days of allocation", ylim=(0, None))
        axes.yaxis.set_major_formatter(COUNTS)
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    add_legend(figure, details)
    return figure


def counties(details: Mapping[Look, Detail], region: Region, objective: str) -> Figure:
    """The counties with the most of the objective."""
    means = {look: detail.county_means() for look, detail in details.items()}
    worst = np.max([mean[objective] for mean in means.values()], axis=0)
    shown = np.argsort(-worst, kind="stable")[:MOST_COUNTIES]
    figure = new_figure(1.6 + 0.3 * len(shown))
    panels = figure.subplots(1, 2, sharey=True)
    offsets = np.linspace(-0.27, 0.27, len(means)) if len(means) > 1 else [0.0]
    titles = {"confirmed": "Confirmed cases", objective: f"{heading(objective)} per 1,000 people"}
    for axes, (series, title) in zip(panels, titles.items(), strict=True):
        scale = 1000 / region.population[shown] if series == objective else 1
        for offset, (look, mean) in zip(offsets, means.items(), strict=True):
            rows = np.arange(len(shown)) + offset
            axes.scatter(mean[series][shown] * scale, rows, 16, c=look.colour, marker=look.marker)
        axes.set(title=title, xlim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.xaxis.set_major_formatter(COUNTS)
        axes.grid(axis="y", visible=False)
        for row in range(0, len(shown), 2):
            axes.axhspan(row - 0.5, row + 0.5, color=".96", zorder=0)
    panels[0].set_yticks(range(len(shown)), [short(region.counties[i]) for i in shown])
    panels[0].set_ylim(len(shown) - 0.5, -0.5)
    add_legend(figure, details, lines=False)
    return figure


def allocation(maps: Mapping[Look, np.ndarray], region: Region) -> Figure:
    """The counties that are served most. `maps` holds (hidden, served) by day and county."""
    totals = sum(served.sum(axis=0) for _, served in maps.values())
    shown = np.sort(np.argsort(-np.asarray(totals), kind="stable")[:MOST_COUNTIES])
    rates = {look: (served / region.population)[:, shown].T for look, (_, served) in maps.items()}
    highest = max(rate.max() for rate in rates.values()) or 1.0
    figure = new_figure(1.3 + 0.22 * max(len(shown), 6))
    panels = figure.subplots(1, len(maps), sharey=True, squeeze=False)[0]
    for axes, (look, rate) in zip(panels, rates.items(), strict=True):
        image = axes.imshow(
            rate,
            sns.color_palette("mako_r", as_cmap=True),
            aspect="auto",
            vmin=0,
            vmax=highest,
            interpolation="nearest",
        )
        axes.set_title(short(look.name, 26), color=look.colour)
        axes.set_xlabel("Day")
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        axes.grid(False)
    panels[0].set_yticks(range(len(shown)), [short(region.counties[i]) for i in shown])
    figure.colorbar(image, ax=panels, format=PERCENT, label="Share of the county served")
    return figure


def rates(maps: Mapping[Look, np.ndarray], region: Region) -> Figure:
    """A point per county and day on which it was served."""
    figure = new_figure(3.3)
    panels = figure.subplots(1, len(maps), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (look, (hidden, served)) in zip(panels, maps.items(), strict=True):
        # A day's allocation answers to the morning's state, which is the last evening's.
        infection, rate = (hidden / region.population)[:-1], (served / region.population)[1:]
        points = pd.DataFrame({"x": 100_000 * infection.ravel(), "y": rate.ravel()})
        points = points[(points > 0).all(axis=1)]
        points = points.sample(min(len(points), _MOST_POINTS), random_state=0)
        style = {"color": look.colour, "marker": look.marker, "alpha": 0.5, "linewidth": 0}
        sns.scatterplot(points, x="x", y="y", s=14, ax=axes, **style)
        axes.set(xlabel="", ylabel="Share of the county served")
        axes.set_title(short(look.name, 26), color=look.colour)
    left, right = panels[0].dataLim.intervalx
    if 0 < 30 * left < right:
        panels[0].set_xscale("log")
        panels[0].xaxis.set_minor_formatter(NullFormatter())
    else:
        panels[0].xaxis.set_major_locator(MaxNLocator(4))
    panels[0].xaxis.set_major_formatter(COUNTS)
    panels[0].yaxis.set_major_formatter(PERCENT)
    panels[0].set_ylim(0, None)
    figure.supxlabel("True hidden cases per 100,000 people", fontsize="medium")
    return figure
