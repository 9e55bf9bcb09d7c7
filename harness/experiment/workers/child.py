"""The worker process. It reads jobs on standard input and answers on standard output.

On Linux it imports everything once and then forks, so that replacing a worker that a policy has
killed takes milliseconds and not seconds.
"""

import gc
import os
import pickle
import signal
import sys
import time
import traceback
import zlib
from typing import Any, BinaryIO

from numba.core import event

from harness.data.builtin import builtin_region
from harness.data.region import Region
from harness.experiment.record import Record, failure_record, outcome_record
from harness.experiment.simulation import first_view, simulate_entry
from harness.experiment.workers.job import SECONDS_OVERDUE, Job
from harness.model.settings import Settings
from harness.model.world import World, build_world
from harness.planning.bound import lower_bound
from harness.plugins.code import installed_code
from harness.plugins.loading import Entry

_CALLERS = ("harness.experiment.", "harness.policy.", "harness.model.epidemic", "mesa.")


class _Channel(event.Listener):
    """Sends messages, among them that numba is compiling, which no time limit counts."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._depth = 0

    def send(self, kind: str, content: Any = None) -> None:
        self._stream.write(pickle.dumps((kind, content)))
        self._stream.flush()

    def on_start(self, _: event.Event) -> None:
        self._depth += 1
        if self._depth == 1:
            self.send("pause")

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.send("resume")


def main() -> None:
    jobs, channel = os.dup(0), _Channel(os.fdopen(os.dup(1), "wb"))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a policy prints goes to standard error
    sys.stdout = sys.stderr
    parent = os.getppid()
    _warm_up()
    event.register("numba:compiler_lock", channel)
    if sys.platform != "linux":
        _serve(jobs, channel)
    while True:
        if (worker := os.fork()) == 0:
            _serve(jobs, channel)
        while (ended := os.waitpid(worker, os.WNOHANG))[0] == 0 and os.getppid() == parent:
            time.sleep(0.02)
        try:
            if ended[0] == 0:
                raise BrokenPipeError
            channel.send("ended", os.waitstatus_to_exitcode(ended[1]))
        except BrokenPipeError:
            os.killpg(0, signal.SIGKILL)


def _warm_up() -> None:
    keys = {"model": {"history_days": 1}, "intervention": {"budget": 0}}
    first_view(build_world(builtin_region("massachusetts"), Settings.model_validate(keys)))
    gc.freeze()


def _serve(jobs: int, channel: _Channel) -> None:
    """Never returns."""
    regions: dict[str, Region] = {}
    try:
        stream = os.fdopen(jobs, "rb")
        while (message := pickle.load(stream)) is not None:
            if isinstance(message, Job):
                if message.region:
                    regions = {message.cell.region: pickle.loads(zlib.decompress(message.region))}
                _run(message, regions[message.cell.region], channel)
            else:
                folder, environment, sys.path[:] = message
                os.chdir(folder)
                os.environ.clear()
                os.environ.update(environment)
    except (EOFError, BrokenPipeError, pickle.UnpicklingError):
        pass  # the supervisor has gone
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(0)


def _run(job: Job, region: Region, channel: _Channel) -> None:
    try:
        world = job.cell.world(region)
        if job.entry is not None:
            _check_installed(job.entry)
            job.entry.code.load()
    except Exception:
        channel.send("ready")
        for replicate in job.replicates:
            channel.send("record", failure_record(replicate, traceback.format_exc()))
        return
    channel.send("ready")
    began = time.monotonic()
    for replicate in job.replicates:
        if replicate != job.replicates[0] and time.monotonic() - began > SECONDS_OVERDUE:
            return channel.send("enough")
        channel.send("record", _attempt(job, world, replicate))


_checked: set[str] = set()


def _check_installed(entry: Entry) -> None:
    code = entry.code
    if code.kind == "installed" and entry.id not in _checked:
        if installed_code(code.module, code.name).digest != code.digest:
            raise ImportError(
                f"The worker's copy of {code.module} differs from the one that the run began "
                "with. Install the same version on every machine."
            )
        _checked.add(entry.id)


def _attempt(job: Job, world: World, replicate: int) -> Record:
    try:
        if job.entry is None:
            return {"replicate": replicate, "hidden_days": lower_bound(first_view(world))}
        return outcome_record(simulate_entry(world, job.entry, job.seed, replicate), replicate)
    except BaseException as error:  # sys.exit() in a policy is a failure like any other
        return failure_record(replicate, _traceback(error))


def _traceback(error: BaseException) -> str:
    """From the first frame that is not the harness calling a plug-in."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__", "").startswith(_CALLERS):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames))
