"""Real processes, really killed."""

import json
import multiprocessing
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
from harness.experiment.folder import parts
from harness.experiment.folder.parts import part_paths

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals"),
    pytest.mark.fresh_workers,
]

# While the file `slow` exists, a run takes long enough to be caught in the middle.
SLOW = """
    import os, time
    from harness import share

    def slow(view, flag):
        if view.day == 0 and os.path.exists(flag):
            time.sleep(0.08)
        return share(view, view.reports[-3:].sum(axis=0) + view.rng.random(12))
"""
QUICK = ["--no-report", "--jobs", "1"]


def scenario_file(replicates):
    write("mine.py", SLOW)
    policies = [{"use": "mine.py:slow", "flag": str(write("slow", "").resolve())}, "infection_rate"]
    experiment = {"policies": policies, "replicates": replicates}
    return write("scenario.toml", tomli_w.dumps(small(experiment=experiment)))


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while (asked := time.monotonic()) and not condition():
        assert asked < deadline
        time.sleep(0.02 + 2 * (time.monotonic() - asked))  # or it slows what it is waiting for


def start_run(scenario):
    """A run that has just saved something new."""
    saved = len(part_paths(Path("out")))
    process = subprocess.Popen(
        [*SHCR, "run", scenario, "--out", "out", *QUICK],
        stderr=subprocess.PIPE,
        # A shell's background job, which this test may be, ignores Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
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


def test_twenty_kills_at_random_moments_change_nothing(here, monkeypatch):
    """Each victim is a fork that needs no worker, so none waits for imports."""
    experiment = {"policies": ["none", "infection_rate"], "replicates": 45}
    scenario, rng = small(model={"alpha_spread": 0.1}, experiment=experiment), random.Random(0)
    compute("warm")
    sync = os.fsync
    with monkeypatch.context() as patch:  # it saves often and slowly, and is caught doing so
        patch.setattr(parts, "_MOST_BUFFERED", 1)
        patch.setattr(os, "fsync", lambda file: (time.sleep(0.03), sync(file)))
        for _ in range(20):
            saved = len(part_paths(Path("out")))
            process = multiprocessing.get_context("fork").Process(
                None, compute, args=("out", scenario)
            )
            process.start()
            if rng.random() < 0.7:  # or else in its first moments, as the folder is claimed
                wait_for(lambda saved=saved: len(part_paths(Path("out"))) > saved)
            time.sleep(rng.uniform(0, 0.1))
            process.kill()
            process.join()
            assert process.exitcode == -signal.SIGKILL
    assert 0 < len(harness.load("out").results) < 180
    compute("out", scenario)
    assert_same_as_unbroken(scenario)
    assert not list(Path("out").rglob("*.unfinished"))


def test_ctrl_c_saves_and_a_second_process_is_kept_out(here):
    scenario = scenario_file(replicates=100)
    process = start_run(scenario)
    wait_for(lambda: "slow" in set(harness.load("out").results["policy"]))
    with pytest.raises(harness.InputError, match="another process is writing"):
        compute("out", scenario)
    family = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(signal.SIGINT)
    error = process.communicate(timeout=30)[1].decode()
    assert process.returncode == 130
    assert "the same command carries on" in error
    assert "Traceback" not in error
    wait_for(lambda: all(map(gone, family)), seconds=10)
    Path("slow").unlink()
    assert "already holds" in shcr("run", scenario, "--out", "out", *QUICK).stderr
    assert_same_as_unbroken(scenario)


STUCK = """
    import ctypes, os, subprocess, sys, time

    def rule(view):
        if view.day == 0 and not os.path.exists("asleep"):
            open("asleep", "w").close()
            for _ in range(5):
                time.sleep(0.1)
        elif view.day == 0:
            subprocess.Popen([sys.executable, "-c", "import time; time.sleep(99)"])
            open("stuck", "w").close()
            ctypes.PyDLL(None).sleep(99)  # no other thread can run meanwhile
        return 0 * view.population
"""


def test_sleep_is_not_counted_and_no_worker_outlives_a_killed_run(here):
    write("mine.py", STUCK)
    scenario = small(experiment={"policies": ["mine.py:rule"], "time_limit": 2.5})
    command = [*SHCR, "run", write("scenario.toml", tomli_w.dumps(scenario)), "--jobs", "1"]
    process = psutil.Popen([*command, "--out", "out"], stderr=subprocess.DEVNULL)
    try:
        wait_for(Path("asleep").exists)
        family = [process, *process.children(recursive=True)]
        for member in family:
            member.suspend()
        time.sleep(3)
        for member in family:
            member.resume()
        wait_for(Path("stuck").exists)
        wait_for(lambda: "rule" in set(harness.load("out").results["policy"]))
        family = process.children(recursive=True)
    finally:
        process.kill()
        process.wait()
    assert harness.load("out").results["status"][0] == "ok"
    wait_for(lambda: all(map(gone, family)), seconds=10)


def own_rate(alpha):
    def rule(view):
        return harness.share(view, view.population)

    compute(f"alpha-{alpha}", small(model={"alpha": alpha}), [rule], jobs=1)


def test_forked_callers_get_their_own_results(here):
    before = set(psutil.Process().children())
    own_rate(0.3)
    left = set(psutil.Process().children()) - before
    assert all("resource_tracker" in str(process.cmdline()) for process in left)  # none to share
    forks = [
        multiprocessing.get_context("fork").Process(None, own_rate, args=(alpha,), daemon=True)
        for alpha in (0.1, 0.9)
    ]
    for fork in forks:
        fork.start()
    for fork, alpha in zip(forks, (0.1, 0.9), strict=True):
        fork.join(120)
        assert fork.exitcode == 0
        expected = compute(None, small(model={"alpha": alpha}), ["population"]).results
        assert list(harness.load(f"alpha-{alpha}").results["hidden_days"]) == list(
            expected["hidden_days"]
        )


def test_what_python_prints_as_it_starts_is_harmless_and_its_failure_blames_no_policy(
    here, monkeypatch
):
    monkeypatch.setenv("PYTHONUNBUFFERED", "1")
    monkeypatch.setenv("PYTHONPATH", str(here / "site"))
    scenario = small(experiment={"time_limit": 30})  # a limit needs a worker
    write("site/sitecustomize.py", "print('Site configuration loaded')")
    assert compute("chatty", scenario, jobs=1).failures.empty
    write("site/sitecustomize.py", "import sys; sys.modules['mesa'] = None")
    with pytest.raises(harness.InputError, match=r"cannot start.*mesa.*No policy is at fault"):
        compute("broken", scenario, jobs=1)
    assert not part_paths(Path("broken"))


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
        yield address, *processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_dask_gives_the_same_results_though_a_worker_dies(here, cluster):
    address, scheduler, *workers = cluster
    scenario, unfinished = scenario_file(replicates=30), []

    def sabotage():
        wait_for(lambda: Path("out/manifest.json").exists())
        Path("mine.py").rename("hidden")  # the workers cannot be reading it from disk
        wait_for(lambda: part_paths(Path("out")) and psutil.Process(workers[0].pid).children())
        os.kill(workers[0].pid, signal.SIGKILL)
        unfinished.append(120 - len(harness.load("out").results))

    thread = threading.Thread(target=sabotage)
    thread.start()
    compute("out", scenario, scheduler=address)
    thread.join()
    assert unfinished[0] > 0
    Path("hidden").rename("mine.py")
    Path("slow").unlink()
    assert_same_as_unbroken(scenario)

    def remote(view, fatal=False):
        assert not os.path.exists("scenario.toml")  # noqa: PTH110
        return os._exit(1) if fatal else 0 * view.population

    # One worker is left, and it still does the work.
    once = small(model={"alpha": 0.3}, experiment={"replicates": 1})
    results = compute("fatal", once, [{"use": remote, "fatal": [True, False]}], scheduler=address)
    assert list(results.results["status"]) == ["failed", "ok"]
    assert workers[1].poll() is None
    assert not [
        p for p in psutil.Process(workers[1].pid).children() if "popen_" in str(p.cmdline())
    ]

    write("slow", "")
    command = [*SHCR, "run", scenario, "--out", "lost", "--scheduler", address]
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
    wait_for(lambda: part_paths(Path("lost")))
    scheduler.kill()
    error = process.communicate(timeout=120)[1]
    assert process.returncode == 2
    assert "was lost" in error
    assert "Traceback" not in error
