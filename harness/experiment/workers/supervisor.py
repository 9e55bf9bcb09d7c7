"""Runs a job in a worker process, and turns a hang or a crash into the failure of one run.

`run_job` is what joblib calls: in a thread on this machine, or on a Dask worker.
"""

import atexit
import json
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from harness.errors import InputError
from harness.experiment.folder.manifest import engine_digest
from harness.experiment.record import BOUND, Record, copied_record, failure_record
from harness.experiment.workers.job import SECONDS_OVERDUE, Job

_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from harness.experiment.workers.child import main; main()"
)
# One BLAS thread each: workers do not oversubscribe the cores, and sums round the same way
# whatever their number.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_SECONDS_TO_START = 600.0
_SECONDS_IDLE = 120.0
_GATHER = 20  # runs of about a millisecond


class _Lost(Exception):
    """The worker has gone, for the reason given."""


class _Worker:
    def __init__(self) -> None:
        self.session = ""
        self.overdue = False
        self.deadline = math.inf
        self._region = ""
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, json.dumps(list(map(str, sys.path)))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            start_new_session=True,  # Ctrl-C reaches only the runner, which then saves its work
        )
        self.alive = True
        threading.Thread(target=self._watch, daemon=True).start()

    def _watch(self) -> None:
        while self.alive:
            time.sleep(0.1)
            if time.monotonic() > self.deadline:
                self.overdue = True
                self.kill()

    def kill(self) -> None:
        if self.alive:
            self.alive = False
            with suppress(OSError):
                if sys.platform == "win32":
                    self._process.kill()
                else:
                    os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()

    def records(self, job: Job) -> Iterator[Record]:
        """A record per replicate until the job is overdue. A hang or a death raises _Lost."""
        ready = False
        try:
            self.deadline = time.monotonic() + max(_SECONDS_TO_START, job.time_limit)
            self._join(job.session)
            self._send(replace(job, region=b"") if job.cell.region == self._region else job)
            self._region = job.cell.region
            self._receive()
            ready = True
            for left in range(len(job.replicates), 0, -1):
                asked = time.monotonic()
                self.deadline = asked + job.time_limit
                if (record := self._receive()) is None:
                    return
                yield record
                # Waking for each quick run would take a core's time from the workers. After a
                # wait, let some records gather in the pipe.
                if left > _GATHER and time.monotonic() - asked > 2e-4:
                    time.sleep(_GATHER / 1000)
        except _Lost:
            self.session = self._region = ""
            if not ready:  # part of a message may be left in the pipe
                self.kill()
            raise
        finally:
            self.deadline = time.monotonic() + _SECONDS_IDLE

    def _join(self, session: str) -> None:
        """Begin a session in a new process, which has seen no earlier plug-in."""
        if self.session != session:
            if self.session:
                self._send(None)
                with suppress(_Lost):
                    self._receive()
            self.session, self._region = session, ""
            self._send((Path.cwd(), os.environ | _ONE_THREAD, sys.path))

    def _send(self, message: object) -> None:
        assert self._process.stdin
        try:
            self._process.stdin.write(pickle.dumps(message))
            self._process.stdin.flush()
        except OSError:
            raise _Lost("its pipe closed") from None

    def _receive(self) -> Any:
        assert self._process.stdout
        left = 0.0
        while True:
            try:
                kind, content = pickle.load(self._process.stdout)
            except (EOFError, pickle.UnpicklingError):
                self.kill()
                raise _Lost(_ending(self._process.returncode)) from None
            if kind == "ended":
                raise _Lost(_ending(content))
            if kind == "pause":
                left = self.deadline - time.monotonic()
                self.deadline += _SECONDS_TO_START
            elif kind == "resume":
                self.deadline = time.monotonic() + left
            else:
                return content


def _ending(code: int | None) -> str:
    if code is not None and code < 0:
        return f"signal {-code}, {signal.strsignal(-code)}"
    return f"exit code {code}"


_guard = threading.Lock()
_idle: list[_Worker] = []
_busy: dict[_Worker, str] = {}
_cancelled: set[str] = set()


def _take(session: str) -> _Worker:
    with _guard:
        if session in _cancelled:
            raise InterruptedError("the run was stopped")
        _idle[:] = [worker for worker in _idle if worker.alive]
        if sys.platform != "linux":  # without fork, a worker serves one session only
            for worker in [worker for worker in _idle if worker.session != session]:
                _idle.remove(worker)
                worker.kill()
        worker = _idle.pop() if _idle else _Worker()
        worker.deadline = math.inf
        _busy[worker] = session
        return worker


def _give_back(worker: _Worker) -> None:
    with _guard:
        del _busy[worker]
        _idle.append(worker)


def cancel(session: str) -> None:
    """Stop whatever of this session is still running on this machine."""
    with _guard:
        _cancelled.add(session)
        for worker in [worker for worker in _busy if _busy[worker] == session]:
            worker.kill()


@atexit.register
def stop_workers() -> None:
    for worker in [*_idle, *_busy]:
        worker.kill()


@dataclass(frozen=True)
class Done:
    """A job's records. `copies` are the replicates that the last of them also stands for."""

    cell: str
    policy: str
    computed: list[Record]
    copies: tuple[int, ...]
    left: tuple[int, ...]
    """Replicates that it had no time for."""
    seconds_per_run: float

    def records(self) -> Iterator[Record]:
        keys = {"cell": self.cell, "policy": self.policy}
        yield from (record | keys for record in self.computed)
        yield from (copied_record(self.computed[-1], number) | keys for number in self.copies)


def run_job(job: Job) -> Done:
    if job.engine != engine_digest():
        raise InputError(
            "a worker has another version of shcr-harness. Install the same one on every machine."
        )
    began = time.monotonic()
    first = job.replicates[:1] if job.once else job.replicates
    computed, copies = _compute(job, first), job.replicates[len(first) :]
    if copies and computed[0].get("certain") is False:  # it drew random numbers after all
        computed, copies = computed + _compute(job, copies), ()
    seconds = (time.monotonic() - began) / len(computed)
    left = job.replicates[len(computed) + len(copies) :]
    return Done(job.cell.id, job.entry.id if job.entry else BOUND, computed, copies, left, seconds)


def _compute(job: Job, replicates: tuple[int, ...]) -> list[Record]:
    """Records for the first of `replicates`: at least one, and all if they are quick."""
    records: list[Record] = []
    suspect, overdue = None, time.monotonic() + SECONDS_OVERDUE
    while not records or (len(records) < len(replicates) and time.monotonic() < overdue):
        worker = _take(job.session)
        try:
            for record in worker.records(replace(job, replicates=replicates[len(records) :])):
                records.append(record)
        except _Lost as lost:
            replicate = replicates[len(records)]
            if worker.overdue:
                cause = (
                    f"TimeoutError: the run took more than {job.time_limit:g} seconds. "
                    "If it needs longer, raise experiment.time_limit."
                )
                records.append(failure_record(replicate, cause))
            elif suspect == replicate:
                cause = f"WorkerDied: the run ended its worker process twice ({lost})."
                records.append(failure_record(replicate, cause))
            suspect = replicate  # one death may have come from outside, so it gets a second try
        except BaseException:
            worker.kill()
            raise
        finally:
            _give_back(worker)
    return records
