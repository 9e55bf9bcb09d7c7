"""Workers for tests that are not about how a worker starts or dies.

Each is a separate process that has seen no plug-in, as ever. But it is forked from a server that
has done the imports, which would otherwise be a quarter of the tests' time.
"""

import multiprocessing
import os
from functools import cache
from multiprocessing import forkserver
from pathlib import Path
from unittest.mock import patch

from joblib.externals.loky import ProcessPoolExecutor

_IS_SERVER = "SHCR_TESTS_FORK_SERVER"
_WORKER_MODULES = ("harness.experiment.workers.child", "harness.experiment.workers.process")


def executor(size, initializer, initargs, env):
    arguments = os.environ | env, initializer, initargs
    context = _context(tuple(env.items()))
    return ProcessPoolExecutor(size, context=context, initializer=_begin, initargs=arguments)


@cache
def _context(env):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__, *_WORKER_MODULES])
    path = os.pathsep.join(filter(None, [str(Path(__file__).parent), os.getenv("PYTHONPATH")]))
    with patch.dict(os.environ, env, PYTHONPATH=path, **{_IS_SERVER: "1"}):
        forkserver.ensure_running()
    return context


def _begin(environment, initializer, initargs):
    os.environ.clear()
    os.environ.update(environment)
    initializer(*initargs)


def _preload():
    from harness.startup import start_quickly

    start_quickly()
    from harness.experiment.simulation import first_view
    from harness.scenario.load import load_scenario

    scenario = load_scenario("massachusetts")
    first_view(scenario.world(scenario.cells[0]))  # loads the model's compiled code


if os.getenv(_IS_SERVER):
    _preload()
