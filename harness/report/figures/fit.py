"""Each estimator's fit and forecast against the reports, county by county."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from harness.arrays import Floats
from harness.atomic import replacing
from harness.report.figures.boxes import one_warning_for_boxes
from harness.report.figures.style import as_files, house_style, new_figure
from harness.report.figures.ticks import Label, Labels
from harness.report.wording import short

_COLOURS = {
    "log_forecast": "#009E73",
    "total_forecast": "#D55E00",
    "published": "#CC79A7",
    "filter": "#0072B2",
}
_BAND = (_COLOURS["filter"], 0.15)
_PER_PAGE = 20
_MOST_PAGES = 15
# Inches: the page's width, a panel's height, and the room left of, below and above its plot.
_WIDTH, _HEIGHT, _LEFT, _BELOW, _ABOVE = 10.0, 1.7, 0.6, 0.1, 0.35
_LEGEND = 0.7


class _Marks:
    """All that a page's panels show. Each kind is drawn at once, which is quicker."""

    def __init__(self) -> None:
        self.areas: list[Floats] = []
        self.grid: list[Floats] = []
        self.curves: list[Floats] = []
        self.dots: list[Floats] = []
        self.ticks: list[Label] = []
        self.dates: list[Label] = []
        self.names: list[Label] = []

    def add_to(self, axes: Axes) -> None:
        for collection in (
            PolyCollection(self.areas, facecolors=[".94", _BAND], linewidths=0),
            LineCollection(self.grid, colors=".87", linewidths=1.1),
            LineCollection(self.curves, colors=list(_COLOURS.values()), linewidths=1.1),
        ):
            axes.add_collection(collection, autolim=False)
        x, y = np.concatenate(self.dots).T
        axes.add_line(Line2D(x, y, color="black", marker="o", markersize=3, ls=""))
        axes.add_artist(Labels(self.ticks, ha="right"))
        axes.add_artist(Labels(self.dates, ha="center"))
        axes.add_artist(Labels(self.names, size=10.5))


def write_fit_figure(curves: pd.DataFrame, stem: Path) -> None:
    """Counties in order of cases. The PNG is the PDF's first page."""
    order = curves.groupby("county")["reported"].sum().sort_values(ascending=False, kind="stable")
    names = list(order.index[: _PER_PAGE * _MOST_PAGES])
    columns = ["reported", "filter_low", "filter_high", *_COLOURS]
    days = curves.drop_duplicates("date")
    values = curves[columns].to_numpy().reshape(-1, len(days), len(columns))
    by_county = dict(zip(curves["county"].unique(), values.swapaxes(1, 2), strict=True))
    with (
        house_style(),
        one_warning_for_boxes(),
        replacing(stem.with_suffix(".pdf")) as draft,
        PdfPages(draft) as pdf,
    ):
        for first in range(0, len(names), _PER_PAGE):
            figure = _page({name: by_county[name] for name in names[first:][:_PER_PAGE]}, days)
            if first == 0:
                with replacing(stem.with_suffix(".png")) as png:
                    png.write_bytes(as_files(figure, ["png"])["png"])
            pdf.savefig(figure)


def _page(counties: dict[str, Floats], days: pd.DataFrame) -> Figure:
    """All panels share one Axes, measured in inches: one each would take a minute for a state."""
    columns = min(4, len(counties))
    width, height = (_WIDTH - 0.3) / columns, _LEGEND + _HEIGHT * math.ceil(len(counties) / columns)
    figure = new_figure(height, width=_WIDTH)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, _WIDTH), ylim=(0, height), autoscale_on=False)
    axes.set_axis_off()
    fitted, marks = int((~days["forecast"]).sum()), _Marks()
    for number, (name, values) in enumerate(counties.items()):
        row, column = divmod(number, columns)
        x = np.linspace(column * width + _LEFT, (column + 1) * width - 0.15, len(days))
        bottom = height - (row + 1) * _HEIGHT + _BELOW
        _panel(marks, name, values, x, bottom, fitted)
        for day in (0, fitted - 1, -1) if number >= len(counties) - columns else ():
            marks.dates.append((x[day], bottom - 0.18, f"{days['date'].iloc[day]:%d %b}"))
    marks.add_to(axes)
    handles = [
        Line2D([], [], color="black", marker="o", markersize=3, ls="", label="new cases a day"),
        *(Line2D([], [], color=colour, label=name) for name, colour in _COLOURS.items()),
        Patch(facecolor=_BAND, label="its 95% interval"),
        Patch(facecolor=".94", label="forecast"),
    ]
    figure.legend(handles=handles, loc="lower center", ncols=len(handles), columnspacing=1)
    return figure


def _panel(marks: _Marks, name: str, values: Floats, x: Floats, bottom: float, fitted: int) -> None:
    """`values` has rows for the reports, the ends of the interval, and each estimator."""
    # A wild forecast runs off the top, so that the reports stay readable.
    most = max(2.5 * np.nanmax(values[0]), 1.1 * values[3:, -1].min(), 1)
    highest, top = max(min(1.05 * np.nanmax(values), most), 1), bottom + _HEIGHT - _BELOW - _ABOVE
    y = bottom + (top - bottom) * values / highest
    edge = (x[fitted - 1] + x[fitted]) / 2
    shade = [(edge, bottom), (edge, top), (x[-1], top), (x[-1], bottom)]
    band = np.c_[np.r_[x[fitted:], x[fitted:][::-1]], np.r_[y[1, fitted:], y[2, fitted:][::-1]]]
    band[:, 1] = np.minimum(band[:, 1], top)
    marks.areas += [np.array(shade), band]

    ticks = [t for t in MaxNLocator(3, integer=True).tick_values(0, highest) if 0 <= t <= highest]
    for tick in ticks:
        level = bottom + (top - bottom) * tick / highest
        marks.grid.append(np.array([(x[0], level), (x[-1], level)]))
        marks.ticks.append((x[0] - 0.07, level - 0.05, f"{tick:,.0f}"))
    marks.curves += [np.c_[x, np.where(curve > top, np.nan, curve)] for curve in y[3:]]
    marks.dots.append(np.c_[x, y[0]])
    marks.names.append((x[0], top + 0.07, short(name, 24)))
