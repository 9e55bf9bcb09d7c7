"""Each estimator's fit and forecast against the reports, county by county."""

import math
from pathlib import Path

import pandas as pd
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from harness.atomic import replacing
from harness.report.figures.style import COUNTS, house_style, new_figure, save, short

_COLOURS = {
    "log_forecast": "#009E73",
    "total_forecast": "#D55E00",
    "published": "#CC79A7",
    "filter": "#0072B2",
}
_PER_PAGE = 20
_MOST_PAGES = 15


def write_fit_figure(curves: pd.DataFrame, stem: Path) -> None:
    """Counties in order of cases. The PNG is the PDF's first page."""
    order = curves.groupby("county")["reported"].sum().sort_values(ascending=False, kind="stable")
    names = list(order.index[: _PER_PAGE * _MOST_PAGES])
    with house_style(), replacing(stem.with_suffix(".pdf")) as draft, PdfPages(draft) as pdf:
        for first in range(0, len(names), _PER_PAGE):
            figure = _page(curves, names[first : first + _PER_PAGE])
            if first == 0:
                save(figure, stem, ["png"])
            pdf.savefig(figure)


def _page(curves: pd.DataFrame, counties: list[str]) -> Figure:
    columns = min(4, len(counties))
    rows = math.ceil(len(counties) / columns)
    figure = new_figure(1.2 + 1.8 * rows, width=10)
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    for axes, county in zip(panels, counties, strict=False):
        table = curves[curves["county"] == county].reset_index()
        fitted = int((~table["forecast"]).sum())
        axes.axvspan(fitted - 0.5, len(table) - 0.5, color=".94", zorder=0, label="forecast")
        for name, colour in _COLOURS.items():
            axes.plot(table[name][:fitted], color=colour, label=name)
            axes.plot(table[name][fitted:], color=colour, ls="--")
        band = table[["filter_low", "filter_high"]].T.to_numpy()
        style = {"color": _COLOURS["filter"], "alpha": 0.15, "linewidth": 0}
        axes.fill_between(table.index, *band, label="its 95% interval", **style)
        axes.plot(table["reported"], "o", color="black", markersize=3, label="reported")
        highest = max(2.5 * table["reported"].max(), 1.1 * table[list(_COLOURS)].iloc[-1].min(), 1)
        axes.set(title=short(county, 24), ylim=(0, min(highest, max(axes.get_ylim()[1], 1))))
        ticks = [0, fitted - 1, len(table) - 1]
        axes.set_xticks(ticks, [f"{table['date'][day]:%d %b}" for day in ticks])
        axes.yaxis.set_major_locator(MaxNLocator(4))
        axes.yaxis.set_major_formatter(COUNTS)
    for axes in panels[len(counties) :]:
        axes.remove()
    figure.supylabel("New cases a day", fontsize="medium")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=7)
    return figure
