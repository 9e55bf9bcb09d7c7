"""Running grids and commands in tests."""

import subprocess
import sys
import textwrap
from pathlib import Path

import harness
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
    """Fill a run folder and open it, without the seconds that the figures take."""
    options |= {"out": out, "policies": policies, "settings": settings, "report": False}
    return harness.run(scenario, **options)


def shcr(*arguments, code=0):
    done = subprocess.run(
        [*SHCR, *map(str, arguments)], capture_output=True, text=True, timeout=300
    )
    assert done.returncode == code, done.stdout + done.stderr
    return done


def write(path, text):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text), encoding="utf-8")
    return path


def snapshot(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("[!.]*") if path.is_file()}
