"""Real processes, really killed."""

import json
import os
import random
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest
import tomli_w
from distributed import Client
from pandas.testing import assert_frame_equal
from running import SHCR, compute, shcr, small, write

import harness
from harness.experiment.folder.parts import part_paths

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")

# While the file `slow` exists, a run takes long enough to be caught in the middle.
SLOW = """
    import os, time
    from harness import share

    def slow(view, flag):
        if view.day == 0 and os.path.exists(flag):
            time.sleep(0.08)
        return share(view, view.reports[-3:].sum(axis=0) + view.rng.random(12))
"""


def scenario_file(replicates):
    write("mine.py", SLOW)
    policies = [{"use": "mine.py:slow", "flag": str(write("slow", "").resolve())}, "infection_rate"]
    experiment = {"policies": policies, "replicates": replicates}
    return write("scenario.toml", tomli_w.dumps(small(experiment=experiment)))


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def start_run(scenario):
    """A run that has just saved something new."""
    saved = len(part_paths(Path("out")))
    process = subprocess.Popen([*SHCR, "run", scenario, "--out", "out"], stderr=subprocess.PIPE)
    wait_for(lambda: len(part_paths(Path("out"))) > saved)
    return process


def assert_same_as_unbroken(scenario):
    whole, broken = compute("whole", scenario, jobs=1), harness.load("out")
    assert broken.failures.empty
    for table in ("results", "summary", "daily"):
        assert_frame_equal(getattr(broken, table), getattr(whole, table), check_exact=True)


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_twenty_kills_at_random_moments_change_nothing(here):
    scenario, rng = scenario_file(replicates=400), random.Random(0)
    for _ in range(20):
        if rng.random() < 0.7:
            process = start_run(scenario)
        else:  # in its first moments, as the folder is claimed and read
            process = subprocess.Popen([*SHCR, "run", scenario, "--out", "out"])
            time.sleep(0.5)
        time.sleep(rng.uniform(0, 0.6))
        workers = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        assert process.wait() == -signal.SIGKILL
    wait_for(lambda: all(map(gone, workers)), seconds=30)
    assert 0 < len(harness.load("out").results) < 1600
    Path("slow").unlink()
    assert "already holds" in shcr("run", scenario, "--out", "out").stderr
    assert_same_as_unbroken(scenario)
    assert not list(Path("out").rglob("*.unfinished"))


def test_ctrl_c_saves_and_a_second_process_is_kept_out(here):
    scenario = scenario_file(replicates=400)
    process = start_run(scenario)
    assert "another process is writing" in shcr("run", scenario, "--out", "out", code=2).stderr
    process.send_signal(signal.SIGINT)
    error = process.communicate(timeout=30)[1].decode()
    assert process.returncode == 130
    assert "the same command carries on" in error
    assert "Traceback" not in error
    Path("slow").unlink()
    compute("out", scenario)
    assert_same_as_unbroken(scenario)


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler and two workers on loopback, in a folder with none of the run's files."""
    folder, dask = tmp_path_factory.mktemp("cluster"), [sys.executable, "-m", "dask"]
    quiet = {"cwd": folder, "stderr": subprocess.DEVNULL, "stdout": subprocess.DEVNULL}
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    file = folder / "scheduler.json"
    processes = [
        subprocess.Popen(
            [*dask, "scheduler", *local, "--port", "0", "--scheduler-file", file], **quiet
        )
    ]
    try:
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        worker = [*dask, "worker", address, *local, "--nthreads", "1", "--no-nanny"]
        processes += [subprocess.Popen(worker, **quiet) for _ in range(2)]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_dask_gives_the_same_results_though_a_worker_dies(here, cluster):
    address, workers = cluster
    scenario, unfinished = scenario_file(replicates=60), []

    def sabotage():
        wait_for(lambda: Path("out/manifest.json").exists())
        Path("mine.py").rename("hidden")  # the workers cannot be reading it from disk
        wait_for(lambda: part_paths(Path("out")) and psutil.Process(workers[0].pid).children())
        os.kill(workers[0].pid, signal.SIGKILL)
        unfinished.append(240 - len(harness.load("out").results))

    thread = threading.Thread(target=sabotage)
    thread.start()
    compute("out", scenario, scheduler=address)
    thread.join()
    assert unfinished[0] > 0
    Path("hidden").rename("mine.py")
    Path("slow").unlink()
    assert_same_as_unbroken(scenario)

    def fatal(view):
        os._exit(1)

    def remote(view):
        assert not os.path.exists("scenario.toml")  # noqa: PTH110
        return 0 * view.population

    # One worker is left, and it still does the work.
    results = compute("fatal", small(), [fatal, remote], scheduler=address)
    assert list(results.overall["failed"]) == [0, 6]
    assert workers[1].poll() is None
