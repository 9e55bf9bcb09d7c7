"""Names that need another font, and marks at the edges of a figure."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import harness
from harness.report.figures import fonts, style
from harness.report.figures.boxes import one_warning_for_boxes
from harness.report.figures.layout import panels
from harness.report.figures.palette import Look
from harness.report.figures.regret import regret_by_axes, regret_by_cell
from harness.report.figures.ticks import stamp_ticks

CJK = Path(__file__).parent / "files" / "cjk-figures" / "scenario.toml"


@pytest.fixture
def no_wide_font(monkeypatch):
    monkeypatch.setattr(fonts, "_EAST_ASIAN", re.compile("no such font"))


def test_names_that_no_font_can_draw_get_one_warning(here, caplog, no_wide_font):
    harness.fit(CJK, out="out")
    (warning,) = (text for text in caplog.messages if "font is missing" in text)
    assert set("東京都서울武汉") < set(warning)


def test_other_alphabets_are_drawn_without_a_warning(caplog, no_wide_font):
    with style.house_style(), one_warning_for_boxes():
        figure = style.new_figure(1)
        figure.text(0, 0.5, "Łódź, Αθήνα, Київ, Đà Nẵng")
        files = style.as_files(figure, ["png", "pdf"])
    assert caplog.messages == []
    assert b"/Type3" not in files["pdf"]  # journals refuse such fonts


def test_figures_need_no_cache_folder(here, monkeypatch):
    (here / "file").touch()
    monkeypatch.setattr(fonts, "user_cache_path", lambda *_, **__: here / "file" / "cache")
    assert fonts.families()[0] == "DejaVu Sans"


def test_a_point_on_the_edge_of_the_axes_is_drawn_whole():
    def red_pixels(top):
        figure = style.new_figure(2)
        axes = figure.subplots()
        axes.plot([1], [1], "o", color="red", markersize=20, zorder=9)
        axes.set_ylim(0, top)
        figure.canvas.draw()
        return (np.asarray(figure.canvas.buffer_rgba()) == [255, 0, 0, 255]).all(axis=2).sum()

    assert red_pixels(1) == pytest.approx(red_pixels(2), rel=0.02)
    assert red_pixels(0.95) < red_pixels(2) / 2  # one that lies outside stays cut off


@pytest.mark.parametrize(
    ("scale", "limits"), [("linear", (3, -1)), ("linear", (1e6, 1e6 + 1)), ("log", (1, 500))]
)
def test_stamped_ticks_look_like_matplotlibs_own(scale, limits):
    def pixels(prepare):
        figure, (axes,) = panels(1)
        axes.fill_between([0, 1], 0, 2)
        axes.set(xlabel="across", ylabel="up", xlim=(0, 0.3), yscale=scale, ylim=limits)
        prepare(axes)
        figure.canvas.draw()
        return np.array(figure.canvas.buffer_rgba()), len(axes.xaxis.majorTicks)

    with style.house_style():
        (stamped, few), (usual, many) = pixels(stamp_ticks), pixels(lambda axes: None)
    assert (stamped == usual).all()
    assert few < many


@pytest.mark.parametrize("draw", [regret_by_cell, regret_by_axes])
def test_long_names_stay_within_a_figure(draw):
    labels = [f"A WIDE AND LONG POLICY NAME, NUMBER {n}" for n in range(4)]
    cells = pd.DataFrame({"case": ["W" * 30, "x"] * 2, "start": np.repeat(["M" * 20, "y"], 2)})
    regret = pd.DataFrame(np.diag([0.1, np.inf, np.nan, 0]), columns=labels)
    with style.house_style():
        figure = draw(regret, cells, {label: Look(label, "red", "o", "-") for label in labels})()
        figure.canvas.draw()
        texts = [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]
        corners = np.vstack([text.get_window_extent().get_points() for text in texts])
    assert figure.bbox.count_contains(corners) == len(corners)
