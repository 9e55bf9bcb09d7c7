"""The rows of `benchmarks.speed` that need no other version: the cost of calls in one process."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from operator import truediv
from pathlib import Path
from statistics import median
from typing import Any

import harness
from benchmarks.common import ROOT, show, target
from harness.experiment.simulation import simulate_entry
from harness.scenario.load import Scenario, load_scenario

RELEASED_POLICIES = ["none", "population", "infection_rate", "frank_wolfe", "adaptive", "oracle"]
ONE_CELL = {"model.alpha": 0.3, "model.lambda": 100, "intervention.budget": 100_000}


def _simulations(scenario: Scenario) -> Callable[[], None]:
    """Every run of its first policy, in worlds that are already built."""
    worlds, experiment = list(map(scenario.world, scenario.cells)), scenario.experiment

    def work() -> None:
        for world in worlds:
            for replicate in range(experiment.replicates):
                simulate_entry(world, scenario.policies[0], experiment.seed, replicate).metrics()

    return work


def _in_turns(*works: Callable[[], object], turns: int) -> list[float]:
    """The CPU time of each. They take turns, and each is set against the first in the same turn,
    so that a drift in the machine's speed cancels.
    """
    times: list[list[float]] = [[] for _ in works]
    for _ in range(1 + turns):
        for work, taken in zip(works, times, strict=True):
            began = time.process_time()
            work()
            taken.append(time.process_time() - began)
    first = times[0][1:]
    return [median(first) * median(map(truediv, taken[1:], first)) for taken in times]


def policies() -> None:
    limits = {"population": 1, "frank_wolfe": 2.5, "adaptive": 5}
    works = (_simulations(load_scenario("massachusetts", ONE_CELL, [name])) for name in limits)
    times = dict(zip(limits, _in_turns(*works, turns=5), strict=True))
    show({"Policy": name, "A run, CPU ms": f"{cpu / 50 * 1e3:.2f}"} for name, cpu in times.items())
    for name in ("frank_wolfe", "adaptive"):
        ratio = times[name] / times["population"]
        text = f"a run of {name} costs at most {limits[name]:g} of population ({ratio:.2f})"
        target(text, ratio <= limits[name])


def recent(view: harness.View, days: int = 7) -> Any:
    return harness.share(view, view.reports[-days:].sum(axis=0))


def evaluate() -> None:
    rows, cell = [], ONE_CELL | {"experiment.replicates": 20}
    for kind, policy, settings in [
        ("a function", {"use": recent, "days": 3}, ONE_CELL | {"experiment.replicates": 10}),
        ("a function", {"use": recent, "days": 3}, cell),
        ("a file", f"{ROOT}/examples/neighbours/shcr_neighbours.py:Neighbours", cell),
        ("greedy", "greedy", cell),
        ("greedy", "greedy", {"model.alpha": 0.3, "experiment.replicates": 10}),
    ]:
        scenario = load_scenario("massachusetts", settings, [policy])
        call = partial(harness.evaluate, "massachusetts", policy, settings=settings)
        bare, whole = _in_turns(_simulations(scenario), call, turns=21)
        runs = len(scenario.cells) * scenario.experiment.replicates
        rows.append((kind, len(scenario.cells), runs, bare, whole))
    show(
        {
            "Policy": kind,
            "Cells": cells,
            "Runs": runs,
            "Simulations, CPU ms": f"{bare * 1e3:.1f}",
            "evaluate, CPU ms": f"{whole * 1e3:.1f}",
            "Ratio": f"{whole / bare:.2f}",
        }
        for kind, cells, runs, bare, whole in rows
    )
    for kind, _, runs, bare, whole in rows:
        text = f"evaluate costs at most 1.2 of {runs} simulations of {kind} ({whole / bare:.2f})"
        target(text, whole <= 1.2 * bare)


# Runs the command with a stopwatch on the jobs and on each stage after them.
_WATCHED = """
import atexit, json, sys, time
from harness.startup import start_quickly
start_quickly()
from harness.cli import main
from harness.experiment.backlog import Backlog
marks, seconds, run = {}, {}, Backlog.run
def watched(*arguments):
    for job, done, *place in run(*arguments):
        marks.setdefault("first", time.time() - done.seconds_per_run * len(done.computed))
        spent = seconds.setdefault(job.entry.label if job.entry else "the lower bound", [0, 0])
        spent[0] += len(done.computed)
        spent[1] += done.seconds_per_run * len(done.computed)
        yield job, done, *place
    marks["last"] = time.time()
Backlog.run = watched
atexit.register(lambda: print(json.dumps([marks, seconds])))
main()
"""


def where() -> None:
    """The main job's stages by the clock, and the time that the workers spend on each policy."""
    for _ in ("to compile", "to measure"):
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-P", "-c", _WATCHED, "run", "massachusetts"]
            command += [f"--out={folder}", *(f"--policy={name}" for name in RELEASED_POLICIES)]
            began = time.time()
            printed = subprocess.run(command, capture_output=True, check=True).stdout
            ended, tables = time.time(), Path(folder, "counties.parquet").stat().st_mtime
    marks, workers = json.loads(printed.splitlines()[-1])
    busy = sum(seconds for _, seconds in workers.values())
    simulating = marks["last"] - marks["first"]
    stages = [
        ("Starting, until the first run", "", marks["first"] - began),
        *((f"Runs of {k}", f"{n:,}", simulating * s / busy) for k, (n, s) in workers.items()),
        ("Result tables", "", tables - marks["last"]),
        ("Figures, page and exit", "", ended - tables),
    ]
    show(
        {"Stage": stage, "Runs": runs, "Seconds": f"{s:.1f}", "Share": f"{s / (ended - began):.0%}"}
        for stage, runs, s in stages
    )
