"""Running grids and commands in tests."""

import io
import logging
import subprocess
import sys
import textwrap
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

import harness
from harness.cli import main
from harness.scenario.document import merge

SHCR = [sys.executable, "-P", "-c", "from harness.cli import main; main()"]
SMALL = {
    "region": {"builtin": "massachusetts"},
    "model": {"alpha": [0.25, 0.35], "mixing": 0.6, "days": 8, "history_days": 6},
    "intervention": {"budget": 100_000, "max_rate": 0.1},
    "observation": {"noise": "negative_binomial", "delay": 2},
    "experiment": {"policies": ["none", "population", "infection_rate"], "replicates": 3},
}


def small(**sections):
    return merge(SMALL, sections)


def compute(out, scenario=SMALL, policies=None, settings=None, **options):
    """Fill a run folder and open it, without the seconds that figures and more workers take."""
    options.setdefault("jobs", None if "scheduler" in options else 1)
    options |= {"out": out, "policies": policies, "settings": settings, "report": False}
    return harness.run(scenario, **options)


def shcr(*arguments, code=0):
    done = subprocess.run(
        [*SHCR, *map(str, arguments)], capture_output=True, text=True, timeout=300
    )
    assert done.returncode == code, done.stdout + done.stderr
    return done


def shcr_here(*arguments, code=0):
    """The command in this process, which saves the seconds that a new one spends on imports."""
    log, out, err = logging.getLogger("harness"), io.StringIO(), io.StringIO()
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(out), redirect_stderr(err):
        for name in ("handlers", "propagate", "level"):
            patch.setattr(log, name, getattr(log, name))
        patch.setattr(sys, "argv", ["shcr", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
    done = subprocess.CompletedProcess(arguments, ended.value.code, out.getvalue(), err.getvalue())
    assert done.returncode == code, done.stdout + done.stderr
    return done


def write(path, text):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text), encoding="utf-8")
    return path


def snapshot(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("[!.]*") if path.is_file()}
