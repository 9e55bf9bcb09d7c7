"""From a scenario's list of policies to entries that workers can build."""

import copy
import inspect
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from harness.digests import digest
from harness.errors import InputError, did_you_mean
from harness.plugins.code import Code, find_code, module_code
from harness.plugins.importing import settings_restored
from harness.plugins.options import check_options, plain_option, takes_a_list
from harness.policy.contract import Policy, View

GROUP = "shcr.policies"
MAX_VARIANTS = 1000


@dataclass(frozen=True)
class Entry:
    """One policy with one value of each option."""

    label: str
    code: Code
    options: dict[str, Any] = field(default_factory=dict)
    family: str = ""
    """The label without the values of `axes`."""
    axes: tuple[str, ...] = ()
    """The options that were given as lists."""
    builtin: str = ""
    privileged: bool = False
    deterministic: bool = False

    @cached_property
    def id(self) -> str:
        return digest(
            [self.label, self.code.module, self.code.name, self.code.digest, self.options]
        )

    def build(self) -> Policy:
        """A fresh policy, for one run."""
        return instantiate(self.code.load(), copy.deepcopy(self.options))


class _Adapter(Policy):
    """A bare function, or an object with `allocate` that is no Policy."""

    def __init__(self, target: Any, options: dict[str, Any]) -> None:
        self._allocate, self._options = getattr(target, "allocate", target), options
        for flag in ("privileged", "deterministic"):
            setattr(self, flag, getattr(target, flag, False))

    def allocate(self, view: View) -> Any:
        return self._allocate(view, **self._options)


def instantiate(target: Any, options: dict[str, Any]) -> Policy:
    if isinstance(target, type):
        policy, options = target(**options), {}
    else:
        policy = copy.deepcopy(target)
    return policy if isinstance(policy, Policy) else _Adapter(policy, options)


def registered() -> dict[str, EntryPoint]:
    """Installed policies by name. Another package cannot take over a built-in name."""
    points = sorted(entry_points(group=GROUP), key=_is_builtin)
    return {point.name: point for point in points}


@cache
def _builtins() -> dict[str, EntryPoint]:
    """Kept, since looking through the installed packages takes as long as many runs."""
    return {name: point for name, point in registered().items() if _is_builtin(point)}


def _is_builtin(point: EntryPoint) -> bool:
    return point.module.startswith("shcr_policies.")


def load_policies(items: Iterable[Any], folder: Path) -> tuple[Entry, ...]:
    """Entries for names, paths, objects and `{use, label, option...}` tables."""
    entries = tuple(entry for item in items for entry in _entries(item, folder))
    for label, count in Counter(entry.label for entry in entries).items():
        if count > 1:
            raise InputError(
                f"{count} policies are called {label!r}. "
                'Give each its own label, as in { use = "...", label = "..." }.'
            )
    return entries


def _entries(item: Any, folder: Path) -> Iterator[Entry]:
    options = dict(item) if isinstance(item, Mapping) else {"use": item}
    if "use" not in options:
        raise InputError(f"the policy table {item!r} needs a key `use` that names the policy.")
    use, label = options.pop("use"), options.pop("label", None)
    if label is not None and not (isinstance(label, str) and label.strip()):
        raise InputError(f"the policy label {label!r} must be text, and not empty.")
    if label and label.endswith("*"):
        raise InputError(f"the label {label!r} ends in *, which marks privilege. Leave it off.")
    code, name, builtin = _find(use, folder)
    family = label or name
    target = code.load()
    try:
        _check_kind(target)
        options = {key: plain_option(key, value) for key, value in options.items()}
        axes = {
            key: value
            for key, value in options.items()
            if isinstance(value, list) and not takes_a_list(target, key)
        }
        if not 0 < math.prod(map(len, axes.values())) <= MAX_VARIANTS:
            raise InputError(f"its lists of options must make 1 to {MAX_VARIANTS} variants.")
        for values in itertools.product(*axes.values()):
            chosen = options | dict(zip(axes, values, strict=True))
            policy = _trial(target, chosen)
            suffix = ", ".join(f"{key}={chosen[key]}" for key in axes)
            yield Entry(
                label=f"{family}({suffix})" if axes else family,
                code=code,
                options=chosen,
                family=family,
                axes=tuple(axes),
                builtin=builtin,
                privileged=bool(policy.privileged),
                deterministic=bool(policy.deterministic),
            )
    except InputError as error:
        raise InputError(f"policy {family}: {error}") from None


def _find(use: Any, folder: Path) -> tuple[Code, str, str]:
    """The code, its default label, and its name if it is built in."""
    if not isinstance(use, str) or ":" in use or use.endswith(".py"):
        code = find_code(use, folder)
        return code, code.name, ""
    points = _builtins() if use in _builtins() else registered()
    if use not in points:
        raise InputError(
            f"there is no policy {use!r}. {did_you_mean(use, points)} "
            "Name your own as file.py:Name or module:Name."
        )
    point = points[use]
    try:
        code = module_code(point.module, point.attr)
        code.load()
    except Exception as error:
        raise InputError(f"the policy {use} ({point.value}) does not load: {error!r}") from error
    return code, use, use if _is_builtin(point) else ""


def _check_kind(target: Any) -> None:
    if isinstance(target, type) or hasattr(target, "allocate"):
        kind = target if isinstance(target, type) else type(target)
        if getattr(kind, "allocate", Policy.allocate) is Policy.allocate:
            raise InputError("it has no method allocate(self, view). Add one.")
    elif not callable(target) or not inspect.signature(target).parameters:
        raise InputError("it is neither a Policy nor a function f(view).")


def _trial(target: Any, options: dict[str, Any]) -> Policy:
    check_options(target, options)
    try:
        with settings_restored():
            return instantiate(target, copy.deepcopy(options))
    except Exception as error:
        raise InputError(f"it cannot be built: {type(error).__name__}: {error}") from error
