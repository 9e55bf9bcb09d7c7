"""The commute network on the counties' coordinates."""

import numpy as np
import seaborn as sns
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from harness.arrays import Floats
from harness.data.region import Region
from harness.report.figures.style import PERCENT, new_figure, short

_MOST_LINKS = 3000
_MOST_NAMES = 20


def network(region: Region, coupling: Floats, lambda_: float) -> Figure:
    assert region.coordinates is not None
    points = region.coordinates[:, ::-1].copy()
    if np.ptp(points[:, 0] % 360) < np.ptp(points[:, 0]) - 1:  # it straddles the date line
        points[:, 0] = points[:, 0] % 360 - 360
    stretch = 1 / max(np.cos(np.radians(points[:, 1].mean())), 0.1)
    width, height = np.ptp(points, axis=0) + 0.1
    figure = new_figure(float(np.clip(1.2 + 7.2 * stretch * height / width, 3, 7)))
    axes = figure.subplots()

    near = np.argsort(-coupling, axis=1)[:, : min(len(points) - 1, 6)]
    links = np.column_stack([np.repeat(np.arange(len(points)), near.shape[1]), near.ravel()])
    strength = coupling[*links.T]
    kept = np.argsort(-strength)[: min(_MOST_LINKS, np.count_nonzero(strength))]
    crowding = min(1.0, 6 / np.sqrt(len(points)))
    if len(kept):
        widths = 0.1 + 4 * crowding * strength[kept] / np.quantile(strength[kept], 0.99)
        lines = LineCollection(list(points[links[kept]]), linewidths=widths.clip(0, 5), color=".7")
        axes.add_collection(lines)
    dots = axes.scatter(
        points[:, 0],
        points[:, 1],
        s=3 + 500 * crowding * region.population / region.population.max(),
        c=-lambda_ * coupling.diagonal(),
        cmap=sns.color_palette("crest", as_cmap=True),
        vmin=0,
        linewidths=0.5 * crowding,
        edgecolors="white",
        zorder=2,
    )
    figure.colorbar(dots, format=PERCENT, label="Share of contacts in other counties", shrink=0.8)
    axes.set(xlabel="Longitude", ylabel="Latitude")
    axes.margins(0.08)
    axes.set_aspect(stretch, adjustable="datalim")
    _name_largest(figure, points, region)
    return figure


def _name_largest(figure: Figure, points: Floats, region: Region) -> None:
    """Names go above their county, or below, or are left out where they would collide."""
    figure.draw_without_rendering()
    taken: list = []
    for county in np.argsort(-region.population)[:_MOST_NAMES]:
        for offset, side in (((0, 8), "bottom"), ((0, -8), "top")):
            name = figure.axes[0].annotate(
                short(region.counties[county], 22),
                points[county],
                offset,
                textcoords="offset points",
                ha="center",
                va=side,
                fontsize="small",
                in_layout=False,
                bbox={"facecolor": "white", "alpha": 0.7, "pad": 0.5, "linewidth": 0},
            )
            if not (box := name.get_window_extent()).count_overlaps(taken):
                taken.append(box)
                break
            name.remove()
