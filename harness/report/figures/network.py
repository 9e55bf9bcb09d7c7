"""The commute network on the counties' coordinates."""

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from harness.arrays import Floats
from harness.data.region import Region
from harness.report.figures.layout import COLOUR_BAR, add_colour_bar, panels
from harness.report.figures.places import Places, name_largest
from harness.report.figures.style import WIDTH

_MOST_LINKS = 3000
_LEFT = 0.75


def network(region: Region, coupling: Floats, lambda_: float) -> Figure:
    places, width = Places(region), WIDTH - _LEFT - COLOUR_BAR
    points, (across, up) = places.points, np.ptp(places.frame, axis=0)
    height = float(np.clip(width * places.stretch * up / across, 2.8, 6.3))
    figure, (axes,) = panels(height, left=_LEFT, right=COLOUR_BAR, top=0.15)
    places.fill(axes, width, height)

    near = np.argsort(-coupling, axis=1)[:, : min(len(points) - 1, 6)]
    links = np.column_stack([np.repeat(np.arange(len(points)), near.shape[1]), near.ravel()])
    strength = coupling[*links.T]
    kept = np.argsort(-strength)[: min(_MOST_LINKS, np.count_nonzero(strength))]
    crowding = min(1.0, 6 / np.sqrt(len(points)))
    if len(kept):
        widths = 0.1 + 4 * crowding * strength[kept] / np.quantile(strength[kept], 0.99)
        lines = LineCollection(list(points[links[kept]]), linewidths=widths.clip(0, 5), color=".7")
        axes.add_collection(lines)
    areas = 3 + 500 * crowding * region.population / region.population.max()
    dots = axes.scatter(
        points[:, 0],
        points[:, 1],
        s=areas,
        c=-lambda_ * coupling.diagonal(),
        cmap=ListedColormap(colormaps["YlGnBu"](np.linspace(0.25, 1, 200))),
        vmin=0,
        linewidths=0.5 * crowding,
        edgecolors="white",
        zorder=2,
    )
    add_colour_bar(axes, dots, "Share of contacts in other counties")
    axes.set(xlabel="Longitude", ylabel="Latitude")
    axes.locator_params(nbins=6)
    name_largest(axes, region, points, areas)
    return figure
