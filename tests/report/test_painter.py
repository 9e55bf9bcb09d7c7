"""A second process draws the same figures, and nothing depends on its staying alive."""

import sys
from contextlib import ExitStack

import numpy as np
import psutil
import pytest

from harness.report.figures import painter, style
from harness.report.figures.exhibit import Drawing
from harness.report.figures.palette import Look

KINDS = ["png", "pdf"]


def drawing(name):
    return Drawing("grid.distance_to_bound", {Look(name, "red", "o", "-"): np.array([0.1, 0.3])})


@pytest.fixture
def process(monkeypatch):
    """That of a painter which is at work, however many cores there are."""
    monkeypatch.setattr(painter, "_cores", lambda: 2)
    before = set(psutil.Process().children())
    with ExitStack() as stack:
        with monkeypatch.context() as patch:
            patch.delitem(sys.modules, "matplotlib")
            stack.enter_context(painter.with_painter())
        (process,) = set(psutil.Process().children()) - before
        yield process
    assert not process.is_running()


def test_it_gives_the_same_files_and_warnings_and_a_figures_own_error(process, monkeypatch):
    drawings = [drawing("one"), drawing("\U0010fffd"), drawing("three")]
    expected = [painter.paint(each, KINDS) for each in drawings]
    monkeypatch.setattr(style, "as_files", None)  # so that this process cannot draw
    pictures = [painter.commission(each, KINDS) for each in drawings]
    for picture, (files, warnings) in zip(pictures, expected, strict=True):
        assert picture().files == files
        assert list(map(str, picture().warnings)) == list(map(str, warnings))
    assert "missing from" in str(expected[1].warnings)
    for _ in range(3):  # which ends every hand
        with pytest.raises(TypeError, match="missing 1 required"):
            painter.commission(Drawing("grid.distance_to_bound"), KINDS)()


def test_its_death_loses_no_figure(process):
    process.kill()
    files = painter.commission(drawing("one"), KINDS)().files
    assert files == painter.paint(drawing("one"), KINDS).files
