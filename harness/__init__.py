"""Compare policies that share scarce screening tests or vaccines among counties.

The names in `__all__` are the whole public interface. Each loads on first use, so that
`shcr --help` does not wait for Mesa or numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from harness.errors import InputError
    from harness.model.county import County
    from harness.policy.contract import Policy, View
    from harness.policy.sharing import share

_HOMES = {
    "County": "model.county",
    "InputError": "errors",
    "Policy": "policy.contract",
    "View": "policy.contract",
    "share": "policy.sharing",
}

__all__ = [
    "County",
    "InputError",
    "Policy",
    "View",
    "share",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'harness' has no attribute {name!r}")
    return getattr(import_module(f"harness.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
