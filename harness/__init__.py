"""Compare policies that share scarce screening tests or vaccines among counties.

The names in `__all__` are the whole public interface. Each loads on first use, so that
`shcr --help` does not wait for Mesa or numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from harness.commands.catalogue import available
    from harness.commands.check import check
    from harness.commands.fit import fit
    from harness.commands.inspect import inspect
    from harness.commands.model import build_model
    from harness.commands.new import new
    from harness.commands.plan import plan
    from harness.commands.replay import replay
    from harness.commands.report import load, write_report
    from harness.commands.run import run
    from harness.commands.stress import stress
    from harness.errors import InputError
    from harness.inference.estimate import estimate
    from harness.inference.tracker import Tracker
    from harness.model.county import County
    from harness.planning.planner import Planner
    from harness.planning.policy import PlanningPolicy
    from harness.policy.contract import Belief, Policy, View
    from harness.policy.sharing import share
    from harness.report.results import Results

_HOMES = {
    "Belief": "policy.contract",
    "County": "model.county",
    "InputError": "errors",
    "Planner": "planning.planner",
    "PlanningPolicy": "planning.policy",
    "Policy": "policy.contract",
    "Results": "report.results",
    "Tracker": "inference.tracker",
    "View": "policy.contract",
    "available": "commands.catalogue",
    "build_model": "commands.model",
    "check": "commands.check",
    "estimate": "inference.estimate",
    "fit": "commands.fit",
    "inspect": "commands.inspect",
    "load": "commands.report",
    "new": "commands.new",
    "plan": "commands.plan",
    "replay": "commands.replay",
    "run": "commands.run",
    "share": "policy.sharing",
    "stress": "commands.stress",
    "write_report": "commands.report",
}

__all__ = [
    "Belief",
    "County",
    "InputError",
    "Planner",
    "PlanningPolicy",
    "Policy",
    "Results",
    "Tracker",
    "View",
    "available",
    "build_model",
    "check",
    "estimate",
    "fit",
    "inspect",
    "load",
    "new",
    "plan",
    "replay",
    "run",
    "share",
    "stress",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'harness' has no attribute {name!r}")
    return getattr(import_module(f"harness.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
