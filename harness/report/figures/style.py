"""The look that all figures share, and saving them."""

import io
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib as mpl
import seaborn as sns
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import get_font_names
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from harness.atomic import replacing
from harness.report.figures.palette import Look

WIDTH = 9.0
COUNTS = FuncFormatter(lambda value, _: f"{value:,.10g}")
PERCENT = FuncFormatter(lambda value, _: f"{100 * value:z.6g}%")
_WIDE_FONTS = ("Noto Sans CJK SC", "WenQuanYi Zen Hei", "PingFang SC", "Microsoft YaHei")


@dataclass(frozen=True)
class Exhibit:
    """A figure as a page shows it."""

    name: str
    title: str
    caption: str
    draw: Callable[[], Figure] | None
    """None where it does not apply. The caption then says why."""


@contextmanager
def house_style() -> Iterator[None]:
    """Leaves the user's own Matplotlib settings as they were. "$" is never mathematics."""
    settings: Any = {
        **sns.axes_style("whitegrid", {"grid.color": ".92", "axes.edgecolor": ".75"}),
        **sns.plotting_context("paper", font_scale=1.1),
        "font.family": ["DejaVu Sans", *sorted(set(_WIDE_FONTS) & set(get_font_names()))],
        "text.parse_math": False,
        "text.usetex": False,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlelocation": "left",
        "legend.frameon": False,
        "pdf.fonttype": 42,
    }
    with mpl.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def new_figure(height: float, width: float = WIDTH, layout: Any = "constrained") -> Figure:
    figure = Figure((width, height), dpi=130, layout=layout)
    FigureCanvasAgg(figure)
    return figure


def short(text: object, most: int = 28) -> str:
    """One line, cut in the middle, since names often differ only at their end."""
    line = " ".join(str(text).split())
    return line if len(line) <= most else f"{line[: most // 2 - 1]}…{line[-(most // 2) :]}"


def add_legend(figure: Figure, shown: Iterable[Look], lines: bool = True) -> None:
    looks = list(shown)
    handles = [
        Line2D([], [], color=look.colour, marker=look.marker, ls=look.dashes if lines else "")
        for look in looks
    ]
    names = [short(look.name, 36) for look in looks]
    columns = min(len(names), max(1, 96 // (max(map(len, names)) + 6)))
    legend = figure.legend(handles, ["-"] * len(names), loc="outside lower center", ncols=columns)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)  # given at first, a name that begins with "_" would be left out


def save(figure: Figure, stem: Path, kinds: Iterable[str] = ("png", "pdf")) -> None:
    for kind in kinds:
        buffer = io.BytesIO()
        figure.savefig(
            buffer, format=kind, metadata={"CreationDate": None} if kind == "pdf" else {}
        )
        figure.set_layout_engine("none")  # laid out once is enough
        with replacing(stem.with_suffix(f".{kind}")) as draft:
            draft.write_bytes(buffer.getvalue())
