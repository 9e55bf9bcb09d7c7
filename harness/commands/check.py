"""Trying a policy on awkward cases, and saying how to fix what goes wrong."""

import copy
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from harness.arrays import Floats
from harness.experiment.simulation import global_generators, simulate
from harness.experiment.trials import Trial, trials
from harness.plugins.importing import undisturbed
from harness.plugins.loading import instantiate, load_policies
from harness.plugins.objects import fingerprint
from harness.plugins.sources import is_installed
from harness.policy.answer import AllocationError
from harness.policy.contract import Policy
from harness.policy.views import opening_view

_HARNESS = Path(__file__).parents[1]
_KEEP_STATE_ON_SELF = (
    "Create what changes in __init__ and keep it on self. Class attributes and module variables "
    "outlive a run. For a pure cache, use functools.cache."
)


class Row(NamedTuple):
    case: str
    passed: bool = True
    problem: str = ""
    fix: str = ""


def check(policy: Any, *, strict: bool = True) -> pd.DataFrame:
    """A row per case: `passed`, and otherwise the `problem` and its `fix`.

    With `strict`, any finding raises AssertionError, so that this one call is a whole test.
    """
    rows: list[Row] = []
    with undisturbed():
        for entry in load_policies([policy], Path.cwd()):
            prefix = f"{entry.label}: " if entry.axes else ""
            found = _rows(entry.code.load(), entry.options)
            rows += [row._replace(case=prefix + row.case) for row in found]
    findings = [f"- {row.case}: {row.problem}\n  Fix: {row.fix}" for row in rows if not row.passed]
    if strict and findings:
        raise AssertionError("\n".join(["The policy has problems:", *findings]))
    return pd.DataFrame(rows)


def _rows(target: Any, options: dict[str, Any]) -> Iterator[Row]:
    def build() -> Policy:
        return instantiate(target, copy.deepcopy(options))

    ordinary, *awkward = trials()
    definition, generators = _state(target), global_generators()
    row, first = _attempt(build, ordinary)
    yield row
    if not row.passed:  # every other case would only repeat it
        return
    for trial in awkward:
        yield _attempt(build, trial)[0]

    uses_global = global_generators() != generators
    yield _row(
        "global random state",
        uses_global and "It draws from, or seeds, numpy.random or the random module.",
        "Draw from view.rng, as in view.rng.random(len(view.counties)).",
    )
    keeps_state = _state(target) != definition
    yield _row(
        "state kept between runs",
        keeps_state and "A run changed a class attribute, a module variable or a default argument.",
        _KEEP_STATE_ON_SELF,
    )
    if first is None or uses_global or keeps_state:
        return
    repeats = np.array_equal(first, _attempt(build, ordinary)[1])  # type: ignore[arg-type]
    yield _row(
        "the same run twice",
        not repeats and "It gave different amounts: it has its own randomness, or keeps state.",
        f"Draw from view.rng, not from an unseeded generator or the clock. {_KEEP_STATE_ON_SELF}",
    )
    if repeats and build().deterministic:
        varies = not np.array_equal(first, simulate(ordinary.world, build(), replicate=1).served)
        yield _row(
            "deterministic = True",
            varies and "Its amounts depend on the reports or on view.rng.",
            "Remove deterministic = True.",
        )


def _state(target: Any) -> str | None:
    try:
        return fingerprint(target)
    except Exception:  # a file's policy need not pickle, and is then judged by its results alone
        return None


def _row(case: str, problem: str | bool, fix: str) -> Row:
    return Row(case, False, str(problem), fix) if problem else Row(case)


def _attempt(build: Callable[[], Policy], trial: Trial) -> tuple[Row, Floats | None]:
    try:
        policy = build()
        try:
            policy.validate(opening_view(trial.world))
        except ValueError:  # to refuse a cell before the run is proper
            return Row(f"{trial.name} (refused by validate)"), None
        with np.errstate(all="ignore"):
            return Row(trial.name), simulate(trial.world, policy).served
    except (Exception, SystemExit) as error:
        return Row(trial.name, False, _problem(error), _fix(error, trial)), None


def _problem(error: BaseException) -> str:
    if isinstance(error, AllocationError):
        return str(error).partition(". ")[0] + "."
    frames = traceback.extract_tb(error.__traceback__)
    own = [
        f for f in frames if not (is_installed(f.filename) or _HARNESS in Path(f.filename).parents)
    ]
    frame = (own or frames)[-1]
    return f"{type(error).__name__} at {Path(frame.filename).name}, line {frame.lineno}: {error}"


def _fix(error: BaseException, trial: Trial) -> str:
    if "read-only" in str(error):
        return "The view cannot be changed. Work on a copy, as in view.population.copy()."
    if "privileged" in str(error):
        return "Work from view.reports, or set privileged = True to make it a yardstick."
    if isinstance(error, AllocationError) and trial.name == "an ordinary run":
        return str(error).partition(". ")[2]
    return trial.advice
