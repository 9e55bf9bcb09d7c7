"""Computes whatever a run folder still lacks."""

import logging
import pickle
import uuid
import warnings
import zlib
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from functools import lru_cache
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from harness.experiment.folder.claim import claim
from harness.experiment.folder.ledger import OK, Ledger, read_ledger
from harness.experiment.folder.manifest import Manifest, new_manifest, save_manifest
from harness.experiment.folder.parts import PartWriter
from harness.experiment.folder.regions import save_region
from harness.experiment.record import BOUND
from harness.experiment.workers.backend import parallel
from harness.experiment.workers.job import SECONDS_PER_JOB, Job
from harness.experiment.workers.supervisor import Done, cancel, run_job
from harness.plugins.loading import Entry
from harness.scenario.cell import Cell
from harness.scenario.load import Scenario

log = logging.getLogger(__name__)


@contextmanager
def completed_run(
    scenario: Scenario,
    out: Path | None = None,
    *,
    command: str = "",
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Iterator[Path]:
    """Fill a run folder, and yield it while it is still locked. Failed runs are tried again."""
    manifest = new_manifest(scenario, command)
    with parallel(jobs, scheduler) as pool, claim(out, manifest) as folder:
        save_manifest(folder, manifest)
        for key, region in scenario.regions.items():
            save_region(folder, key, region)
        _fill(folder, _Backlog(scenario, manifest, read_ledger(folder, manifest)), pool, progress)
        yield folder


class _Backlog:
    """Cuts the missing runs into jobs, one at a time, so that a large grid takes no memory."""

    def __init__(self, scenario: Scenario, manifest: Manifest, ledger: Ledger) -> None:
        self.session = uuid.uuid4().hex
        self.pace: dict[str, float] = {}  # seconds per run, by policy
        self._numbers = {cell.id: number for number, cell in enumerate(manifest.cells)}
        self._numbers |= {entry.id: number for number, entry in enumerate(manifest.entries)}
        self.listed = {entry.id for entry in manifest.policies}
        self.missing = ledger.status != OK
        self._scenario, self._manifest, self._bounded = scenario, manifest, set(ledger.bounds)
        self._packed = lru_cache(maxsize=4)(
            lambda key: zlib.compress(pickle.dumps(scenario.regions[key]), level=1)
        )

    def jobs(self) -> Iterator[Job]:
        for number, cell in enumerate(self._manifest.cells):
            deterministic = cell.deterministic
            rows = zip(self._manifest.entries, self.missing[number], strict=True)
            # The baseline comes first, since a partial run can be compared only as far as it goes.
            for entry, missing in sorted(rows, key=lambda row: row[0].builtin != "none"):
                replicates = np.flatnonzero(missing)
                missing[:] = False
                once = entry.deterministic and deterministic
                while len(replicates):
                    pace = self.pace.get(entry.id, SECONDS_PER_JOB)
                    size = len(replicates) if once else max(1, int(SECONDS_PER_JOB / pace))
                    yield self._job(cell, entry, tuple(replicates[:size].tolist()), once)
                    replicates = replicates[size:]
            if number not in self._bounded and deterministic:
                self._bounded.add(number)
                yield self._job(cell, None, (0,), once=True)

    def take_back(self, cell: str, policy: str, replicates: tuple[int, ...]) -> None:
        self.missing[self._numbers[cell], self._numbers[policy], list(replicates)] = True

    def _job(self, cell: Cell, entry: Entry | None, replicates: tuple[int, ...], once: bool) -> Job:
        return Job(
            session=self.session,
            engine=self._manifest.engine,
            cell=cell,
            region=self._packed(cell.region),
            entry=entry,
            seed=self._manifest.seed,
            replicates=replicates,
            once=once,
            time_limit=self._scenario.experiment.time_limit,
        )


def _finished_jobs(backlog: _Backlog, pool: Parallel) -> Generator[Done, None, None]:
    while True:
        late = []
        with closing(pool(delayed(run_job)(job) for job in backlog.jobs())) as finished:
            for done in finished:
                backlog.pace[done.policy] = max(done.seconds_per_run, 1e-3)
                late += [(done.cell, done.policy, done.left)] * bool(done.left)
                yield done
        if not late:
            return
        for cell, policy, replicates in late:
            backlog.take_back(cell, policy, replicates)


def _fill(folder: Path, backlog: _Backlog, pool: Parallel, progress: bool) -> None:
    counted = backlog.missing[:, : len(backlog.listed)]
    total, missing = counted.size, int(counted.sum())
    if missing < total:
        log.info(f"{folder} already holds {total - missing:,} of {total:,} runs.")
    writer = PartWriter(folder)
    bar = Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=Console(stderr=True),
        disable=not progress,
        refresh_per_second=4,
    )
    task = bar.add_task("Simulating", total=total, completed=total - missing)
    finished = _finished_jobs(backlog, pool)
    try:
        with bar:
            for done in finished:
                writer.add(done.records())
                if done.policy in backlog.listed:
                    bar.advance(task, len(done.computed) + len(done.copies))
                elif done.policy == BOUND and (error := done.computed[0].get("error")):
                    log.warning(f"A lower bound is left empty. {error.splitlines()[-1]}")
    except KeyboardInterrupt:
        log.info(f"Stopped. Finished runs are saved in {folder}; the same command carries on.")
        raise
    finally:
        cancel(backlog.session)
        with warnings.catch_warnings(action="ignore"):  # joblib's, that jobs were dropped
            finished.close()
        writer.close()
