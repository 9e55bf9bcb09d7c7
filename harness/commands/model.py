"""The Mesa model of a scenario, to step by hand."""

from collections.abc import Mapping
from typing import Any

from harness.errors import InputError, check_number
from harness.model.epidemic import Epidemic
from harness.policy.views import Administrator
from harness.scenario.document import Source
from harness.scenario.load import load_scenario


def build_model(
    scenario: Source,
    *,
    policy: Any = "none",
    settings: Mapping[str, Any] | None = None,
    cell: int = 0,
    replicate: int = 0,
) -> Epidemic:
    """The model of one row of the grid, before its first step."""
    loaded = load_scenario(scenario, settings, [policy])
    check_number(loaded.document.origin, "cell", cell, len(loaded.cells))
    if len(loaded.policies) > 1:
        raise InputError(f"a model takes one value of {loaded.policies[0].axes[0]}, not a list.")
    administrator = Administrator(loaded.policies[0].build())
    world = loaded.world(loaded.cells[cell])
    return Epidemic(world, administrator, seed=loaded.experiment.seed, replicate=replicate)
