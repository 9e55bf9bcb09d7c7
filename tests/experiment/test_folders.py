"""Choosing a folder, and writing files that other programs hold and read."""

import codecs
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from running import compute, small

import harness
from harness import InputError, atomic
from harness.report.export import write_csv


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no colon in a name")
def test_a_folders_name_may_have_a_colon(here):
    assert len(compute("run-2026-12-20T10:30").daily) == 2 * 3 * 8


def test_two_calls_at_once_take_two_folders(here, monkeypatch):
    mkdir, together, waited = Path.mkdir, threading.Barrier(2), set()

    def at_the_same_moment(path, *arguments, **options):
        if path == Path("runs/scenario") and threading.get_ident() not in waited:
            waited.add(threading.get_ident())
            together.wait(60)
        mkdir(path, *arguments, **options)

    monkeypatch.setattr(Path, "mkdir", at_the_same_moment)
    with ThreadPoolExecutor(2) as pool:
        both = list(pool.map(lambda a: compute(None, small(model={"alpha": a})), [0.2, 0.3]))
    assert {results.folder.name for results in both} == {"scenario", "scenario-2"}
    assert [set(results.results["alpha"]) for results in both] == [{0.2}, {0.3}]


def test_a_file_held_open_is_tried_again_and_the_others_are_written(here, monkeypatch):
    compute("out")
    replace, refusals = os.replace, {"results.csv": 99, "summary.csv": 2}

    def as_on_windows(source, target):
        if refusals.get(name := Path(target).name):
            refusals[name] -= 1
            raise PermissionError(13, "Access is denied", os.fspath(source))
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    with pytest.raises(InputError, match=r"results\.csv could not be updated.*Excel") as caught:
        compute("out", small(experiment={"replicates": 4}))
    assert "summary" not in str(caught.value)
    assert set(pd.read_csv("out/summary.csv")["runs"]) == {4}
    assert len(pd.read_csv("out/results.csv")) == 18
    assert not list(Path("out").rglob(f"*{atomic.UNFINISHED}"))


def test_excel_is_told_the_encoding_and_pandas_reads_the_same(here):
    plain, accented = pd.DataFrame({"county": ["Essex"]}), pd.DataFrame({"county": ["Doña Ana"]})
    write_csv(Path("late.csv"), [plain, accented, accented])
    assert Path("late.csv").read_bytes().startswith(codecs.BOM_UTF8 + b"county\nEssex\n")
    expected = pd.concat([plain, accented, accented], ignore_index=True)
    assert_frame_equal(pd.read_csv("late.csv"), expected)
    write_csv(Path("plain.csv"), [plain])
    assert Path("plain.csv").read_bytes() == b"county\nEssex\n"


def test_without_a_report_only_the_result_tables_are_written(here, caplog):
    compute("out")
    assert {path.name for path in Path("out").glob("[!.]*")} == {
        *("manifest.json", "parts", "regions", "results.csv", "summary.csv", "overall.csv"),
        *("daily.parquet", "counties.parquet"),
    }
    Path("out/report.html").touch()
    compute("out")
    assert "from an earlier run" in caplog.text


@pytest.mark.parametrize("end", [10**7, 10**30])
def test_a_huge_range_is_refused_before_it_is_laid_out(end):
    with pytest.raises(InputError, match="larger step"):
        harness.run(small(), settings={"intervention.budget": range(end)})
