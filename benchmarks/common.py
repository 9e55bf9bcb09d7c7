"""What the benchmarks share. Each prints Markdown, and exits with 1 if it misses a target."""

import os
import sys
import time
import tomllib
from collections.abc import Callable, Iterable
from contextlib import chdir
from pathlib import Path
from typing import Any

import pandas as pd

from harness.data.region import Region
from harness.experiment.runner import completed_run
from harness.experiment.workers.backend import open_backend
from harness.report.export import markdown
from harness.report.run_folder import Contents
from harness.scenario.load import Scenario, load_region_only

ROOT = Path(__file__).parents[1]
# The paper varies one setting at a time from its default. Hubei at lambda = 100 is infeasible.
PAPER_CELLS = [
    *(("hubei", alpha, 50, 200_000) for alpha in (0.2, 0.3, 0.5)),
    *(("hubei", 0.3, 50, budget) for budget in (100_000, 500_000)),
    *(("massachusetts", alpha, 100, 100_000) for alpha in (0.2, 0.3, 0.4)),
    ("massachusetts", 0.3, 20, 100_000),
    *(("massachusetts", 0.3, 100, budget) for budget in (10_000, 200_000)),
]
_missed: list[str] = []


def data_folder() -> Path:
    if not os.environ.get("SHCR_DATA"):
        sys.exit("This benchmark reads the public data files: set SHCR_DATA to their folder.")
    os.environ["SHCR_DATA"] = str(Path(os.environ["SHCR_DATA"]).resolve())
    return Path(os.environ["SHCR_DATA"])


def recipe(name: str) -> dict[str, Any]:
    """The `[region]` of a documented recipe. Its paths begin at the data folder."""
    text = (ROOT / "docs" / "recipes" / f"{name}.toml").read_text(encoding="utf-8")
    return dict(tomllib.loads(text)["region"])


def recipe_region(name: str) -> Region:
    with chdir(data_folder()):
        return load_region_only({"region": recipe(name)})


def computed(scenario: Scenario, out: Path, jobs: int | None = None) -> Contents:
    """A run folder without its report."""
    with open_backend(jobs, None) as backend, completed_run(scenario, out, backend) as folder:
        return Contents(folder)


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median wall time."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return sorted(times)[len(times) // 2]


def show(rows: Iterable[dict[str, Any]]) -> None:
    print(markdown(pd.DataFrame(rows)).replace("\\_", "_"), flush=True)


def target(text: str, met: object) -> None:
    print(f"{'met' if met else 'MISSED'}: {text}", flush=True)
    if not met:
        _missed.append(text)


def finish() -> None:
    sys.exit(1 if _missed else 0)
