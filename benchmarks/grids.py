"""Workers, memory and saving on large grids: `python -m benchmarks.grids`."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import psutil

from benchmarks.common import finish, show, target


def measure(runs: int, jobs: int) -> dict[str, Any]:
    """`harness.run` from start to finished report, in a process of its own."""
    began, worker = time.perf_counter(), 0
    command = [sys.executable, "-m", "benchmarks.grids", str(runs), str(jobs)]
    process = psutil.Popen(command, stdout=subprocess.PIPE)
    while process.poll() is None:
        try:
            worker = max([worker, *(c.memory_info().rss for c in process.children(recursive=True))])
        except psutil.NoSuchProcess:
            continue
        time.sleep(0.5)
    figures = json.loads(process.stdout.read())
    return {"seconds": time.perf_counter() - began, "worker": worker / 1e6, **figures}


def run_grid(runs: int, jobs: int) -> None:
    """Every run is computed: `infection_rate` reads noisy reports, so none is a copy."""
    import resource

    import harness
    from harness.experiment.folder.parts import PartWriter

    saving, flush = [0.0], PartWriter.flush

    def timed_flush(*arguments: Any) -> None:
        began = time.perf_counter()
        flush(*arguments)
        saving[0] += time.perf_counter() - began

    PartWriter.flush = timed_flush  # type: ignore[method-assign]
    alphas = [0.2, 0.25, 0.3, 0.35, 0.4]
    settings = {"model.alpha": alphas, "experiment.replicates": runs // 20}
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "run")
        results = harness.run(
            "massachusetts", policies=["infection_rate"], settings=settings, out=out, jobs=jobs
        )
        assert results.overall["runs"][0] == runs
    parent = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(json.dumps({"parent": parent, "saving": saving[0]}))


def machine_limit() -> float:
    """How much more two processes that share nothing get done than one. Some cores are halves."""
    code = (
        "import harness, time; settings = {'experiment.replicates': 100};"
        "work = lambda: harness.evaluate('massachusetts', 'infection_rate', settings=settings);"
        "work(); began = time.time(); work(); print(time.time() - began); work()"
    )

    def seconds(number: int) -> float:
        command = [sys.executable, "-c", code]
        running = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(number)]
        return sum(float(process.communicate()[0]) for process in running) / number

    return 2 * seconds(1) / seconds(2)


def main() -> None:
    measure(20, 2)  # compiles
    found = {key: measure(*key) for key in [(1000, 2), (10_000, 2), (100_000, 2)]}
    show(
        {
            "Runs": f"{runs:,}",
            "Workers": jobs,
            "Seconds": f"{figures['seconds']:.1f}",
            "Parent, MB": f"{figures['parent']:.0f}",
            "A worker, MB": f"{figures['worker']:.0f}",
            "Saving": f"{figures['saving'] / figures['seconds']:.1%}",
        }
        for (runs, jobs), figures in found.items()
    )
    small, medium, large = found.values()
    # A shared machine's speed drifts by the minute, so take the middle of three pairs.
    pairs = sorted(measure(60_000, 1)["seconds"] / measure(60_000, 2)["seconds"] for _ in range(3))
    shown = ", ".join(f"{speed:.2f}" for speed in pairs)
    print(f"Two processes that share nothing give {machine_limit():.2f} times one here.")
    target(f"two workers give at least 1.7 times one ({shown})", pairs[1] >= 1.7)
    for name, figures in (("10,000", medium), ("100,000", large)):
        growth = [figures[part] / small[part] for part in ("parent", "worker")]
        text = f"memory is within 15% from 1,000 to {name} runs"
        target(f"{text} (parent {growth[0]:.2f}, worker {growth[1]:.2f})", max(growth) <= 1.15)
    share = large["saving"] / large["seconds"]
    target(f"saving takes under 10% of 100,000 runs ({share:.1%})", share < 0.1)
    finish()


if __name__ == "__main__":
    run_grid(*map(int, sys.argv[1:])) if sys.argv[1:] else main()
