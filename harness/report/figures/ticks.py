"""Drawing an axis by moving one tick along it, and many labels by moving one text.

Matplotlib makes three lines and two texts for every tick, and measures each label before it draws
it. That is a sixth of a figure's time, and it is not needed where the margins are fixed.
"""

from typing import Any, TypeAlias

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator

Label: TypeAlias = tuple[float, float, str]


def stamp_ticks(axes: Axes) -> None:
    """For finished axes whose labels have been placed. The picture stays the same."""
    for axis in (axes.xaxis, axes.yaxis) if axes.axison else ():
        if not axis.get_visible() or isinstance(axis.get_major_locator(), FixedLocator):
            continue  # ticks that were set by hand are made already
        places, formatter = list(axis.get_majorticklocs()), axis.get_major_formatter()
        ticks = zip(places, formatter.format_ticks(places), strict=True)
        if formatter.get_offset() or len(axis.get_minorticklocs()):
            continue
        low, high = sorted(axis.get_view_interval())
        slack = 1e-10 * (high - low)
        shown = [(place, text) for place, text in ticks if low - slack <= place <= high + slack]
        axes.add_artist(_Stamps(axis, shown))
        axis.set_visible(False)


class _Stamps(Artist):
    def __init__(self, axis: Axis, ticks: list[tuple[float, str]]) -> None:
        super().__init__()
        self._axis, self._ticks = axis, ticks
        self.set_zorder(axis.get_zorder())

    def draw(self, renderer: Any) -> None:
        (tick,) = self._axis.get_major_ticks(1)
        for place, text in self._ticks:
            tick.update_position(place)
            tick.label1.set_text(text)
            tick.label2.set_text(text)
            tick.draw(renderer)
        self._axis.label.draw(renderer)


class Labels(Text):
    """Texts of one style, each at its own x and y."""

    def __init__(self, labels: list[Label], **style: Any) -> None:
        super().__init__(**style)
        self._labels = labels

    def draw(self, renderer: Any) -> None:
        for x, y, text in self._labels:
            self.set_position((x, y))
            self.set_text(text)
            super().draw(renderer)
