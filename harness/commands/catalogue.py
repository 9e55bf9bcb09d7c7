"""What is installed: policies and scenarios."""

from dataclasses import dataclass
from importlib.metadata import EntryPoint
from typing import Any

import pandas as pd

from harness.plugins.loading import registered
from harness.plugins.options import defaults
from harness.scenario.document import builtin_scenarios, read_document


@dataclass(frozen=True, eq=False)
class Catalogue:
    policies: pd.DataFrame
    """`name`, `privileged`, `description`, and `options` as a dictionary of defaults."""
    scenarios: pd.DataFrame
    """`name` and `description`."""


def available() -> Catalogue:
    policies = pd.DataFrame([_describe(point) for point in registered().values()])
    scenarios = [
        {"name": name, "description": read_document(name).tables.get("description", "")}
        for name in builtin_scenarios()
    ]
    return Catalogue(
        policies.sort_values(["privileged", "name"], ignore_index=True), pd.DataFrame(scenarios)
    )


def _describe(point: EntryPoint) -> dict[str, Any]:
    row = {"name": point.name, "privileged": False, "description": "", "options": {}}
    try:
        target = point.load()
    except Exception as error:  # one broken package must not hide the others
        return row | {"description": f"Does not load: {error!r}"}
    return row | {
        "privileged": bool(getattr(target, "privileged", False)),
        "description": (target.__doc__ or "").strip().partition("\n")[0],
        "options": defaults(target),
    }
