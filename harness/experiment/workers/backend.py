"""Where joblib sends the jobs: this machine's cores, or a Dask cluster."""

import logging
import threading
import uuid
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np
from joblib import Parallel, cpu_count, delayed, parallel_config
from joblib.parallel import get_active_backend
from threadpoolctl import threadpool_limits

from harness.errors import InputError
from harness.experiment.workers.job import Done, Job
from harness.experiment.workers.pool import Pool
from harness.plugins.importing import process_lock

log = logging.getLogger(__name__)

# Up to this many runs are not expected to repay the start of a process.
FEW_RUNS = 100
_OPTIONS = {"batch_size": 1, "return_as": "generator_unordered"}
_SECONDS_TO_CONNECT = 10
_SECONDS_IDLE = 120.0
_FEWEST_THREADS = 4


class Backend:
    """Runs the jobs of one session. Each thread only watches over a process, which computes."""

    def __init__(self, size: int) -> None:
        self.session = uuid.uuid4().hex
        self.pool = Pool(size)

    def warm(self, number: int) -> None:
        self.pool.warm(number)

    def results(self, jobs: Iterable[Job], tiny: bool) -> Generator[Done, None, None]:
        """`tiny` jobs run only our own code, and take less time than a process takes to start."""
        if tiny:
            return (_in_this_process(job) for job in jobs)
        parallel = Parallel(n_jobs=self.pool.size, backend="threading", **_OPTIONS)
        return _results(parallel, self.pool.run, jobs)

    def close(self) -> None:
        self.pool.close()


def _in_this_process(job: Job) -> Done:
    from harness.experiment.workers.child import perform

    as_in_a_worker: Any = {"all": "warn", "under": "ignore"}
    with process_lock, threadpool_limits(1), np.errstate(**as_in_a_worker):
        return perform(job, {})


def _results(
    parallel: Parallel, run: Callable[[Job], Done], jobs: Iterable[Job]
) -> Generator[Done, None, None]:
    results = parallel(delayed(run)(job) for job in jobs)
    try:
        for done in results:  # noqa: UP028
            yield done
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib's, that jobs were dropped
            results.close()


class _Cluster(Backend):
    def __init__(self, client: Any, address: str) -> None:
        super().__init__(0)
        self._client, self._address = client, address

    def results(self, jobs: Iterable[Job], tiny: bool) -> Generator[Done, None, None]:
        try:
            with parallel_config(backend="dask", client=self._client):
                backend = get_active_backend()[0]
                # Told of one thread, joblib would run everything here and not on the cluster.
                # Extra room also keeps workers busy that join later.
                threads = max(_FEWEST_THREADS, sum(self._client.nthreads().values()))
                backend.effective_n_jobs = lambda n_jobs: threads
                parallel = Parallel(n_jobs=threads, pre_dispatch="3*n_jobs", **_OPTIONS)
            yield from _results(parallel, _run_on_dask, jobs)
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"the cluster at {self._address} was lost ({type(error).__name__}). Finished runs "
                "are saved: once it is back, the same command carries on."
            ) from error

    def close(self) -> None:
        with suppress(Exception):  # if the cluster is gone, its pools close when they fall idle
            if self._client.status == "running":
                self._client.run(_close_on_dask, self.session, on_error="ignore")


# On a Dask worker, by session: its pool, and a timer for each spell in which it has no job.
_pools: dict[str, Pool] = {}
_running: dict[str, int] = {}
_timers: dict[str, threading.Timer] = {}
_guard = threading.Lock()


def _run_on_dask(job: Job) -> Done:
    with _guard:
        pool = _pools.setdefault(job.session, Pool(1))
        _running[job.session] = _running.get(job.session, 0) + 1
        if timer := _timers.pop(job.session, None):
            timer.cancel()
    try:
        return pool.run(job)
    finally:
        with _guard:
            _running[job.session] -= 1
            if not _running[job.session]:
                timer = threading.Timer(_SECONDS_IDLE, _close_on_dask, [job.session])
                _timers[job.session], timer.daemon = timer, True
                timer.start()


def _close_on_dask(session: str) -> None:
    if pool := _pools.pop(session, None):
        pool.close()


@contextmanager
def open_backend(jobs: int | None, scheduler: str | None) -> Iterator[Backend]:
    """No process that it starts lives longer than this."""
    if jobs is not None and not (jobs == -1 or 1 <= jobs <= 1024):
        raise InputError(f"--jobs {jobs}: give 1 to 1024 workers, or leave it out for all cores.")
    with ExitStack() as stack:
        if scheduler is None:
            backend = Backend(cpu_count() if jobs in (None, -1) else jobs)
        else:
            if jobs is not None:
                log.warning("A cluster sets its own number of workers, so --jobs is not used.")
            backend = _Cluster(stack.enter_context(_client(scheduler)), scheduler)
        stack.callback(backend.close)
        yield backend


@contextmanager
def _client(scheduler: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In the project\'s folder, run: pip install ".[dask]"'
        ) from None
    try:
        client = Client(scheduler, timeout=_SECONDS_TO_CONNECT)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {scheduler} ({error}). "
            "Start one with `dask scheduler`, and give the address that it prints."
        ) from None
    with _closed_quietly(client):
        try:
            client.wait_for_workers(1, timeout=3 * _SECONDS_TO_CONNECT)
        except TimeoutError:
            raise InputError(
                f"the cluster at {scheduler} has no workers. "
                f"Start some with `dask worker {scheduler}`."
            ) from None
        yield client


@contextmanager
def _closed_quietly(client: Any) -> Iterator[None]:
    """Without the tracebacks that Dask logs on losing its scheduler, which we report ourselves."""

    def helpful(record: logging.LogRecord) -> bool:
        error = record.exc_info and record.exc_info[1]
        return not error or (client.status == "running" and not isinstance(error, OSError))

    with ExitStack() as stack:
        for name in ("distributed.client", "tornado.application", "asyncio"):
            logging.getLogger(name).addFilter(helpful)
            stack.callback(logging.getLogger(name).removeFilter, helpful)
        with client:
            yield
