"""The look that all figures share, and their form as files."""

import io
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import FigureCanvasPdf
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from PIL import Image

from harness.report.figures.fonts import families
from harness.report.figures.ticks import stamp_ticks

WIDTH, DPI = 9.0, 130
COUNTS = FuncFormatter(lambda value, _: f"{value:,.10g}")
PERCENT = FuncFormatter(lambda value, _: f"{100 * value:z.6g}%")
_INK = ".15"
_STYLE = {
    "font.size": 9.7,
    "text.color": _INK,
    "text.hinting": "no_hinting",
    "text.parse_math": False,
    "text.usetex": False,
    "axes.axisbelow": True,
    "axes.edgecolor": ".75",
    "axes.facecolor": "white",
    "axes.grid": True,
    "axes.labelcolor": _INK,
    "axes.labelsize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "axes.titley": 1.0,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "figure.facecolor": "white",
    "grid.color": ".92",
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4.8,
    "pdf.fonttype": 42,
    **{f"{axis}tick.color": _INK for axis in "xy"},
    **{f"{axis}tick.major.pad": 6 for axis in "xy"},
    **dict.fromkeys(["xtick.bottom", "ytick.left"], False),
}


@contextmanager
def house_style() -> Iterator[None]:
    """Leaves the user's own Matplotlib settings as they were. "$" is never mathematics."""
    settings: Any = _STYLE | {"font.family": families()}
    with mpl.rc_context(settings):
        yield


class _Figure(Figure):
    def draw(self, renderer: Any) -> None:
        for axes in self.axes:
            _show_whole_points(axes)
        super().draw(renderer)


def _show_whole_points(axes: Axes) -> None:
    """A point on the edge of the axes would lose half its marker."""
    marks: list[Any] = [
        (line, line.get_xydata()) for line in axes.lines if line.get_marker() != "None"
    ]
    marks += [(c, c.get_offsets()) for c in axes.collections if isinstance(c, PathCollection)]
    for artist, points in marks:
        low, high = np.sort(axes.viewLim.get_points(), axis=0)
        if not ((points < low) | (points > high)).any():
            artist.set_clip_on(False)


def new_figure(height: float, width: float = WIDTH) -> Figure:
    figure = _Figure((width, height), dpi=DPI)
    FigureCanvasAgg(figure)
    return figure


def from_zero(highest: float) -> tuple[float, float]:
    """Limits that leave room beyond the highest value."""
    return 0.0, 1.06 * highest if highest > 0 else 1.0


def as_files(figure: Figure, kinds: Sequence[str]) -> dict[str, bytes]:
    """Each kind draws the figure once, where `savefig` would draw it twice."""
    files = {kind: io.BytesIO() for kind in kinds}
    for axes in figure.axes:
        stamp_ticks(axes)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    with ThreadPoolExecutor(1) as meanwhile:
        png = meanwhile.submit(image.save, files["png"], "png", compress_level=3, dpi=(DPI, DPI))
        if "pdf" in files:
            FigureCanvasPdf(figure).print_pdf(files["pdf"], metadata={"CreationDate": None})
            figure.dpi = DPI
        png.result()
    return {kind: file.getvalue() for kind, file in files.items()}
