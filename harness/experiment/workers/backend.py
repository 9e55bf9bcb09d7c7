"""Where joblib sends the jobs: this machine's cores, or a Dask cluster."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from joblib import Parallel, cpu_count, parallel_config
from joblib.parallel import get_active_backend

from harness.errors import InputError

log = logging.getLogger(__name__)

_SECONDS_TO_CONNECT = 10
_FEWEST_THREADS = 4


@contextmanager
def parallel(jobs: int | None, scheduler: str | None) -> Iterator[Parallel]:
    options = {"batch_size": 1, "return_as": "generator_unordered"}
    if jobs is not None and not (jobs == -1 or 1 <= jobs <= 1024):
        raise InputError(f"--jobs {jobs}: give 1 to 1024 workers, or leave it out for all cores.")
    if scheduler is None:
        # Each thread only watches over a worker process, which does the computing.
        threads = cpu_count() if jobs in (None, -1) else jobs
        yield Parallel(n_jobs=threads, backend="threading", **options)
        return
    if jobs is not None:
        log.warning("A cluster sets its own number of workers, so --jobs is not used.")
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
    with client:
        try:
            client.wait_for_workers(1, timeout=3 * _SECONDS_TO_CONNECT)
        except TimeoutError:
            raise InputError(
                f"the cluster at {scheduler} has no workers. "
                f"Start some with `dask worker {scheduler}`."
            ) from None
        with parallel_config(backend="dask"):
            backend = get_active_backend()[0]
            # Told of one thread, joblib would run everything here and not on the cluster. Extra
            # room also keeps workers busy that join later.
            threads = max(_FEWEST_THREADS, sum(client.nthreads().values()))
            backend.effective_n_jobs = lambda n_jobs: threads
            yield Parallel(n_jobs=threads, pre_dispatch="3*n_jobs", **options)
