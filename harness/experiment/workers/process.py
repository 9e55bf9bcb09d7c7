"""One worker process. loky starts, feeds and kills it, in the same way on every system."""

import gc
import math
import multiprocessing
import os
import re
import tempfile
import time
from collections.abc import Mapping
from concurrent.futures import wait
from contextlib import suppress
from pathlib import Path

import numpy as np
from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor, process_executor

from harness.errors import InputError
from harness.experiment.workers.guard import begin_guarded
from harness.experiment.workers.job import COMPILING, LOADING, REPLICATE, Done, Job
from harness.plugins.importing import process_lock
from harness.startup import start_quickly

# One BLAS thread each: workers do not oversubscribe the cores, and sums round the same way
# whatever their number.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_SECONDS_TO_LOAD = 600.0  # or to compile
_TICK = 0.1


class Lost(Exception):
    """The process has gone during `replicate`. With None it never started, for some `cause`, or
    was killed while idle.
    """

    def __init__(self, replicate: int | None, cause: str, overdue: bool = False) -> None:
        self.replicate, self.cause, self.overdue = replicate, cause, overdue


class Worker:
    def __init__(self) -> None:
        self.has: frozenset[str] = frozenset()
        """The plug-ins that it has been given."""
        self.busy = False
        self.worked = 0.0
        """Seconds spent in runs."""
        self._scratch = tempfile.TemporaryDirectory(prefix="shcr-", ignore_cleanup_errors=True)
        scratch = self._scratch.name
        self._status = np.memmap(Path(scratch, "status"), np.int64, "w+", shape=2)
        # A daemon, such as a Dask worker, may have no children, lest they outlive it. Ours cannot.
        # A safe path keeps a stray random.py in the working directory out of Python's start.
        with process_lock:
            caller, safe = multiprocessing.current_process(), os.environ.get("PYTHONSAFEPATH", "")
            daemon, caller.daemon, os.environ["PYTHONSAFEPATH"] = caller.daemon, False, "1"
            try:
                self._executor = ProcessPoolExecutor(
                    1, initializer=begin_guarded, initargs=(os.getpid(), scratch), env=_ONE_THREAD
                )
                self._ready = self._executor.submit(_start, scratch, safe)
            finally:
                caller.daemon = daemon
                _restore_safe_path(safe)

    def run(self, job: Job, lost: Mapping[int, str]) -> Done:
        while not wait([self._ready], _TICK).done:  # on Windows, Ctrl-C cannot end a long wait
            pass
        if error := self._ready.exception():
            died = isinstance(error, BrokenProcessPool)
            raise Lost(None, _ending(error) if died else f"{type(error).__name__}: {error}")
        self._status[REPLICATE] = LOADING
        try:
            future = self._executor.submit(_perform, job, lost)
        except BrokenProcessPool:
            raise Lost(None, "") from None
        doing, then = LOADING, time.monotonic()
        running = preparing = 0.0
        while not wait([future], _TICK).done:
            # A long gap between two looks means that the machine was asleep.
            now = time.monotonic()
            step, then = min(now - then, 5 * _TICK), now
            if self._status[REPLICATE] != doing:
                doing, running, preparing = int(self._status[REPLICATE]), 0.0, 0.0
                self.worked += step
            elif doing == LOADING or self._status[COMPILING]:
                preparing += step
            else:
                running, self.worked = running + step, self.worked + step
            if running > job.time_limit or preparing > max(_SECONDS_TO_LOAD, job.time_limit):
                raise Lost(doing, "", overdue=True)
        try:
            done: Done = future.result()
        except InputError as error:
            raise InputError(str(error)) from None
        except BrokenProcessPool as error:
            raise Lost(int(self._status[REPLICATE]), _ending(error)) from None
        return done

    def stop(self) -> None:
        with suppress(OSError):  # loky's own thread may be closing down after a crash
            self._executor.shutdown(kill_workers=True)
        self._status = np.array(self._status)  # type: ignore[assignment]  # lets go of the file
        self._scratch.cleanup()


def _ending(error: BaseException) -> str:
    """loky gives the way in which a process ended only in words, such as {SIGKILL(-9)}."""
    if not (found := re.search(r"\{(\w+)\((-?)(\d+)\)", str(error))):
        return "no exit code is known"
    return f"signal {found[3]}, {found[1]}" if found[2] else f"exit code {found[3]}"


def _restore_safe_path(value: str) -> None:
    os.environ["PYTHONSAFEPATH"] = value
    if not value:
        del os.environ["PYTHONSAFEPATH"]


def _start(scratch: str, safe_path: str) -> None:
    start_quickly()
    _restore_safe_path(safe_path)
    multiprocessing.set_start_method(None, force=True)  # a policy's own pools start as usual
    process_executor._MAX_MEMORY_LEAK_SIZE = math.inf  # loading a large model is no leak
    from harness.experiment.workers.child import prepare

    prepare(scratch)
    gc.freeze()


def _perform(job: Job, lost: Mapping[int, str]) -> Done:
    from harness.experiment.workers.child import perform  # only workers wait for Mesa

    # A finished run is garbage, and a plug-in's may be large.
    gc.set_threshold(700 if job.needs else 10_000)
    return perform(job, lost)
