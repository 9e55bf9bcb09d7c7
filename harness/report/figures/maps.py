"""Maps of one value per county: real shapes where the region has boundaries, and dots otherwise."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator

from harness.arrays import Floats
from harness.data.region import Region
from harness.report.figures.exhibit import Panel
from harness.report.figures.places import Places, dot_areas, name_largest
from harness.report.figures.style import WIDTH, new_figure
from harness.report.wording import short

# Inches: beside a map, above it for the title, and below it for the colour bar.
_SIDE, _ABOVE, _BELOW = 0.15, 0.35, 0.6
_TALLEST = 5.5
# With more counties than this, the few most extreme do not set the colour scale.
_MANY = 100
_NO_VALUE = ".85"


def county_maps(region: Region, panels: Sequence[Panel]) -> Figure:
    """A map per panel. The region must have coordinates. Call it within `house_style`."""
    places = Places(region, gather=True)
    (west, south), (east, north) = places.frame
    shape = places.stretch * (north - south) / (east - west)
    columns = _columns(len(panels), len(region.counties), shape)
    rows = math.ceil(len(panels) / columns)
    width = WIDTH / columns - 2 * _SIDE
    height = float(np.clip(width * shape, 1.2, _TALLEST))
    figure = new_figure(rows * (_ABOVE + height + _BELOW))
    inches = np.tile(figure.get_size_inches(), 2)
    for number, (title, values, spell) in enumerate(panels):
        row, column = divmod(number, columns)
        left = _SIDE + column * WIDTH / columns
        bottom = _BELOW + (rows - 1 - row) * (_ABOVE + height + _BELOW)
        axes = figure.add_axes(tuple([left, bottom, width, height] / inches))
        places.fill(axes, width, height)
        axes.set_axis_off()
        axes.set_title(short(title, int(14 * width)))
        colours, extend = _colours(np.asarray(values, dtype=float))
        _draw(axes, region, places, colours.to_rgba(np.ma.masked_invalid(values)), width * height)
        bar = figure.add_axes(tuple([left + 0.2, bottom - 0.2, min(width - 0.4, 3), 0.1] / inches))
        bar.tick_params(bottom=True)
        figure.colorbar(
            colours,
            bar,
            orientation="horizontal",
            extend=extend,
            ticks=MaxNLocator(4, steps=[1, 2, 5, 10]),
            format=FuncFormatter(lambda value, _, spell=spell: spell(value)),
        )
    if places.gathered:
        note = "The farthest places are drawn nearer than they are."
        figure.text(0.99, 0.3 / inches[1], note, ha="right", fontsize="small", color=".4")
    return figure


def _columns(panels: int, counties: int, shape: float) -> int:
    """Many counties, or a wide region, need a wide map."""
    if counties > 1000 or (counties > 200 and shape < 0.7) or shape < 0.3:
        return 1
    return min(panels, 2 if panels == 4 or (counties > 60 and shape < 1.2) else 3)


def _colours(values: Floats) -> tuple[ScalarMappable, str]:
    """The scale, and the ends of it that some values pass."""
    known = values[np.isfinite(values)]
    sizes = np.abs(known[known != 0])
    top = float(np.quantile(sizes, 0.98 if len(sizes) > _MANY else 1)) if len(sizes) else 1.0
    signed = (known < -0.01 * top).any()
    colours = mpl.colormaps["RdBu" if signed else "YlGnBu"].with_extremes(bad=_NO_VALUE)
    ends = ("neither", "max", "min", "both")[int((known > top).any() + 2 * (known < -top).any())]
    return ScalarMappable(Normalize(-top if signed else 0, top), colours), ends


def _draw(axes: Axes, region: Region, places: Places, colours: Any, area: float) -> None:
    counties = len(region.counties)
    outlines = places.outlines or [()] * counties
    edge = min(0.6, 4 / math.sqrt(counties))
    shaped = np.array([len(rings) > 0 for rings in outlines])
    paths = [
        Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
        for rings in outlines
        if rings
    ]
    shapes = PathCollection(paths, facecolors=colours[shaped], edgecolors=".45", linewidths=edge)
    axes.add_collection(shapes, autolim=False)
    dots = [county for county in np.argsort(-region.population) if not shaped[county]]
    sizes = np.where(shaped, 0, dot_areas(region.population, area))
    x, y = places.points[dots].T
    axes.scatter(x, y, sizes[dots], c=colours[dots], edgecolors=".45", linewidths=edge)
    name_largest(axes, region, places.points, sizes)
