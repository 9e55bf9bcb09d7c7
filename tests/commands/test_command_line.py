import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from running import shcr_here, write

import harness

QUICK = ["--set", "experiment.replicates=3", "--set", "model.alpha=0.3", "--set", "model.days=5"]
QUICK += ["--no-report"]


@pytest.fixture
def shcr(capfd):
    def command(*arguments, code=0):
        done, (out, err) = shcr_here(*arguments, code=code), capfd.readouterr()
        done.stdout += out  # what its workers print
        done.stderr += err
        return done

    return command


def test_the_main_job_prints_a_table_and_the_command_reproduces_it(here, shcr):
    done = shcr(
        "run",
        "massachusetts",
        *QUICK,
        "--policy",
        "population",
        "--policy",
        '{use="adaptive", fairness=[0, 2]}',
    )
    assert "adaptive(fairness=2)" in done.stdout
    assert "Averted: the share of hidden-days saved" in done.stdout
    assert "36/36" not in done.stdout
    assert "100%" in done.stderr
    assert "results.csv" in done.stderr
    assert not Path("runs/massachusetts/report.html").exists()
    results = pd.read_csv("runs/massachusetts/results.csv")
    assert len(results) == 4 * 3 * 3
    assert set(results["fairness"].dropna()) == {0, 2}
    assert pd.read_csv("runs/massachusetts/summary.csv")["averted"].gt(0).all()

    command = harness.load("runs/massachusetts")._contents.manifest.command
    shcr(*shlex.split(command)[1:], "--out", "again", "--jobs", "1", "--no-report")
    assert (
        Path("again/results.csv").read_bytes()
        == Path("runs/massachusetts/results.csv").read_bytes()
    )
    assert "matches" in shcr("replay", "again", "--policy", "population", "--cell", "3").stderr


def test_failed_runs_exit_with_1_and_replay_shows_the_traceback(here, shcr):
    write("bad.py", "def rule(view):\n    print('chatter')\n    return 1 / 0")
    done = shcr("run", "hubei", *QUICK, "--policy", "bad.py:rule", "--out", "out", code=1)
    assert "12 runs failed" in done.stdout
    assert "chatter" not in done.stdout
    assert "ZeroDivisionError" in done.stderr
    assert "return 1 / 0" in shcr("replay", "out", "--policy", "rule", code=1).stderr
    assert "FAIL  an ordinary run" in shcr("check", "bad.py:rule", code=1).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "massachusets"], "Did you mean 'massachusetts'"),
        (["run", "hubei", "--set", "model.lambda=100"], "above lambda_max = 57.02"),
        (["run", "hubei", "--policy", "best"], "no policy 'best'"),
        (["run", "hubei", "--jobs", "0"], "--jobs 0"),
        (["run", "hubei", "--out", "file/below"], "Not a directory"),
        (["stress", "hubei", "--compare", "adaptive", "x"], "no policy 'x'"),
        (["report", "."], "not a run folder"),
        (["new", "file"], "is a file"),
    ],
)
def test_bad_input_exits_with_2_before_any_work(here, shcr, arguments, message):
    write("file", "")
    done = shcr(*arguments, code=2)
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    assert done.stdout == ""
    assert [path.name for path in here.iterdir()] == ["file"]


@pytest.mark.parametrize("arguments", [["--help"], ["run", "hubei", "--set", "model.alpah=1"]])
def test_help_and_scenario_errors_do_not_wait_for_mesa(arguments):
    code = (
        "import atexit, sys; from harness.cli import main;"
        "atexit.register(lambda: print({'mesa', 'numba', 'matplotlib'} & set(sys.modules))); main()"
    )
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)
    assert done.stdout.endswith("set()\n")


def test_list_shows_options_and_scenarios(shcr):
    text = shcr("list").stdout
    assert all(
        word in text for word in ("oracle*", "replan_every", "fairness = 0.0", "paper-hubei")
    )


def test_a_new_folder_runs_as_it_is(here, shcr, monkeypatch):
    shcr("new", "mine")
    assert "never overwritten" in shcr("new", "mine", code=2).stderr
    assert "Hotspots" in shcr("run", "mine/scenario.toml", "--no-report", "--jobs=1").stdout
    monkeypatch.chdir("mine")
    subprocess.run([sys.executable, "-m", "pytest", "-q"], check=True)
    write("given.csv", "date,county,amount\n04/03/2024,Ashford,700")
    remedy = re.search(
        r"given = \{.*?\}", shcr("plan", "scenario.toml", "--given", "given.csv", code=2).stderr
    )
    given = remedy[0].replace("ORDER", "dmy")
    done = shcr("plan", "scenario.toml", "--given", given, "--policy", "Hotspots")
    assert "Given: 700 over 1 day." in done.stderr
    assert "Expected gain" in shcr("plan", "scenario.toml", "--out", "plan").stdout
    assert pd.read_csv("plan/allocation.csv").groupby("date")["amount"].sum().eq(15_000).all()
