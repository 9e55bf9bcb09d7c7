"""Gives each job a process that has run no other plug-in, and turns a hang or a crash into the
failure of one run.
"""

import threading

from harness.errors import InputError
from harness.experiment.copies import promised
from harness.experiment.record import failure_record
from harness.experiment.workers.job import LOADING, Done, Job
from harness.experiment.workers.process import Lost, Worker

# A plug-in with few runs gets a second process only once it has computed for this long.
_SECONDS_ALONE = 1.0


class Pool:
    """The processes of one session on one machine. `run` is called from up to `size` threads."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._workers: list[Worker] = []
        self._fatal: set[frozenset[str]] = set()
        self._changed = threading.Condition()
        self._closed = False

    def warm(self, number: int) -> None:
        """Have this many processes with no plug-in, since each takes seconds to start."""
        with self._changed:
            while sum(not worker.has for worker in self._workers) < min(number, self.size):
                self._workers.insert(0, Worker())

    def run(self, job: Job) -> Done:
        errors: dict[int, str] = {}
        suspects: set[int | None] = set()
        while True:
            worker = self._take(job)
            try:
                return worker.run(job, errors)
            except Lost as lost:
                self._stop(worker)
                if lost.replicate is None and not lost.cause:
                    continue
                # One death may have come from outside, so it gets a second try.
                twice = lost.replicate in suspects
                suspects.add(lost.replicate)
                if lost.replicate is None:
                    if twice:
                        raise InputError(
                            f"a worker process cannot start ({lost.cause}). No policy is at "
                            "fault: check the installation, and the memory that is free."
                        ) from None
                elif lost.overdue or twice or job.needs in self._fatal:
                    errors[lost.replicate] = error = self._blame(job, lost)
                    if lost.replicate == LOADING or job.replicates[0] == lost.replicate:
                        every = lost.replicate == LOADING or promised(job.cell, job.entry)
                        first, *rest = job.replicates
                        return Done(job.identity, [failure_record(first, error)], (*rest,) * every)
            finally:
                with self._changed:
                    worker.busy = False
                    self._changed.notify_all()

    def _blame(self, job: Job, lost: Lost) -> str:
        if lost.overdue:
            return (
                f"TimeoutError: the run took more than {job.time_limit:g} seconds. "
                "If it needs longer, raise experiment.time_limit."
            )
        self._fatal.add(job.needs)
        return f"WorkerDied: the run ended its worker process ({lost.cause})."

    def _take(self, job: Job) -> Worker:
        needs = job.needs
        with self._changed:
            while True:
                if self._closed:
                    raise InterruptedError("the run was stopped")
                own = [worker for worker in self._workers if worker.has == needs]
                few = job.small and sum(worker.worked for worker in own) < _SECONDS_ALONE
                if not (few and own and all(worker.busy for worker in own)):
                    break
                self._changed.wait(0.1)
            # The list ends with the process that was used last, and begins with the newest.
            free = [w for w in reversed(self._workers) if not w.busy and w.has <= needs]
            worker = max(free, key=lambda worker: len(worker.has)) if free else Worker()
            worker.has, worker.busy = needs, True
            self._workers = [*(other for other in self._workers if other is not worker), worker]
            spent = [w for w in self._workers if not w.busy and not w.has <= needs]
            for old in spent[: -self.size]:
                self._stop(old)
            if needs:
                self.warm(min(job.later, self.size - 1))
            return worker

    def _stop(self, worker: Worker) -> None:
        with self._changed:
            if worker in self._workers:
                self._workers.remove(worker)
                worker.stop()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            for worker in list(self._workers):
                self._stop(worker)
