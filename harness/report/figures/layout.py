"""Panels placed by margins in inches.

Matplotlib's own layout measures every label several times, which takes longer than drawing them.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from harness.report.figures.palette import Look
from harness.report.figures.style import DPI, PERCENT, WIDTH, new_figure
from harness.report.wording import short

TITLE = 0.3
COLOUR_BAR = 1.05
_LEGEND_ROW = 0.2


def panels(
    height: float,
    count: int = 1,
    columns: int | None = None,
    *,
    left: float = 0.75,
    right: float = 0.2,
    top: float = TITLE,
    bottom: float = 0.56,
    gap: float = 0.15,
    legend: Iterable[Look] = (),
    lines: bool = False,
    **share: Any,
) -> tuple[Figure, list[Axes]]:
    """`count` panels, each `height` tall, in rows of `columns`. `top` and `bottom` are each row's.

    A legend goes below them all, with `lines` or with markers alone.
    """
    columns, looks = columns or count, list(legend)
    names = [short(look.name, 36) for look in looks]
    across = max(1, int((WIDTH - 0.2) / (width_of(names) + 0.55)))
    legend_rows = math.ceil(len(names) / across)
    below = legend_rows and 0.1 + _LEGEND_ROW * legend_rows
    pitch, width = top + height + bottom, (WIDTH - left - right + gap) / columns - gap
    total = math.ceil(count / columns) * pitch + below
    figure = new_figure(total)
    for number in range(count):
        row, column = divmod(number, columns)
        x, y = left + column * (width + gap), total - row * pitch - top - height
        shared: Any = {name: figure.axes[0] for name in share if number}
        axes = figure.add_axes((x / WIDTH, y / total, width / WIDTH, height / total), **shared)
        axes.xaxis.set_label_coords(0.5, (0.24 - bottom) / height)
        axes.yaxis.set_label_coords((0.22 - (gap if column else left)) / width, 0.5)
        axes.tick_params(labelleft=not (column and "sharey" in share))
    if looks:
        handles = [
            Line2D([], [], color=look.colour, marker=look.marker, ls=look.dashes if lines else "")
            for look in looks
        ]
        across = math.ceil(len(names) / legend_rows)
        key = figure.legend(handles, ["-"] * len(names), loc="lower center", ncols=across)
        for text, name in zip(key.get_texts(), names, strict=True):
            text.set_text(name)  # given at first, a name that begins with "_" would be left out
    return figure, list(figure.axes)


def width_of(texts: Sequence[str]) -> float:
    """Of the widest, in inches."""
    renderer, font = RendererAgg(1, 1, DPI), FontProperties()
    widths = (renderer.get_text_width_height_descent(text, font, False)[0] for text in texts)
    return max(widths, default=0) / DPI


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Left of the rows at 0, 1, 2 and so on. Plain text is far quicker to make than a tick."""
    place = offset_copy(axes.get_yaxis_transform(), axes.figure, x=-0.08)  # type: ignore[arg-type]
    for row, name in enumerate(names):
        axes.text(0, row, name, ha="right", va="center", transform=place)
    axes.set_yticks([])


def add_colour_bar(axes: Axes, colours: ScalarMappable, label: str) -> None:
    """Of shares, in a margin of COLOUR_BAR to the right of `axes`."""
    place = axes.get_position()
    bar = axes.figure.add_axes((place.x1 + 0.15 / WIDTH, place.y0, 0.15 / WIDTH, place.height))
    axes.figure.colorbar(
        colours, bar, format=PERCENT, ticks=MaxNLocator(6, steps=[1, 2, 5, 10]), label=label
    )
    bar.yaxis.set_label_coords(4.5, 0.5)
