"""The main job."""

import json
import logging
import shlex
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.data.region import Region
from harness.scenario.document import Source
from harness.scenario.load import Scenario, load_scenario

if TYPE_CHECKING:
    from harness.report.results import Results

log = logging.getLogger(__name__)


def run(
    scenario: Source,
    *,
    out: str | PathLike[str] | None = None,
    policies: Sequence[Any] | None = None,
    settings: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> "Results":
    """Run every policy in every cell, write the run folder, and return its tables.

    `scenario` is a built-in name, a TOML file or a dictionary. `policies` replaces its list, and
    `settings` overrides its keys, as in `{"model.alpha": [0.2, 0.3]}`.
    """
    loaded = load_scenario(scenario, settings, policies)
    command = command_line("run", scenario, settings, policies)
    return run_loaded(loaded, out, command, jobs, scheduler, progress)


def run_loaded(
    scenario: Scenario,
    out: str | PathLike[str] | None,
    command: str,
    jobs: int | None,
    scheduler: str | None,
    progress: bool,
) -> "Results":
    # These are slow to import, and a mistake in the scenario should not wait for them.
    from harness.commands.report import publish
    from harness.experiment.runner import completed_run

    for region in scenario.regions.values():
        warn_about(region)
    path = None if out is None else Path(out).expanduser()
    with completed_run(
        scenario, path, command=command, jobs=jobs, scheduler=scheduler, progress=progress
    ) as folder:
        return publish(folder)


def warn_about(region: Region) -> None:
    for note in region.notes:
        if note.warning:
            log.warning(note.text)


def command_line(
    verb: str,
    scenario: Source,
    settings: Mapping[str, Any] | None,
    policies: Sequence[Any] | None,
    *flags: str,
) -> str:
    """The command that does the same as a call. Empty if the call used Python objects."""
    if isinstance(scenario, Mapping):
        return ""
    words = ["shcr", verb, str(scenario), *flags]
    try:
        for policy in policies or ():
            words += ["--policy", policy if isinstance(policy, str) else _toml(policy)]
        for key, value in (settings or {}).items():
            words += ["--set", f"{key}={_toml(value)}"]
    except TypeError:
        return ""
    return shlex.join(words)


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_toml(k)} = {_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if hasattr(value, "isoformat"):
        return str(value.isoformat())
    return json.dumps(value, ensure_ascii=False)
