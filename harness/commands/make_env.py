"""A scenario as an environment for learning agents."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from harness.scenario.document import Source
from harness.scenario.load import load_scenario

if TYPE_CHECKING:
    from harness.experiment.environment import Environment


def make_env(scenario: Source, *, settings: Mapping[str, Any] | None = None) -> "Environment":
    """A Gymnasium environment on the scenario's model, which shows what a policy would see."""
    try:
        from gymnasium.envs.registration import EnvSpec
    except ImportError:
        raise ImportError(
            'make_env needs Gymnasium. In the project\'s folder, run: pip install ".[gym]"'
        ) from None
    from harness.experiment.environment import Environment

    environment = Environment(load_scenario(scenario, settings, ["none"]))
    arguments = {"scenario": scenario, "settings": settings}
    environment.spec = EnvSpec("shcr-v0", "harness:make_env", kwargs=arguments)
    return environment
