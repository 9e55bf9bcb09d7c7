"""A quicker start for the processes that are our own: the `shcr` command, and workers.

Nothing here is applied to a program that imports `harness`.
"""

import gc
import sys
from contextlib import suppress
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from typing import Any

_MESA_CORE = {"Agent": "mesa.agent", "Model": "mesa.model"}
_OBJECTS_BETWEEN_COLLECTIONS = 10_000


def start_quickly() -> None:
    # Imports make a million objects and no garbage. Python would look for some after every 700.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    if "mesa" not in sys.modules and _LeanMesa not in sys.meta_path:
        sys.meta_path.insert(0, _LeanMesa)


class _LeanMesa(SourceFileLoader):
    """Loads `mesa.Agent` and `mesa.Model` alone. The first use of any other name loads the rest.

    Mesa's spaces and data collector import networkx, pandas and much of SciPy, which take longer
    than a thousand runs.
    """

    @classmethod
    def find_spec(cls, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name) if name == "mesa" else None
        if spec and spec.origin and type(spec.loader) is SourceFileLoader:
            spec.loader = cls(name, spec.origin)
        return spec

    def exec_module(self, mesa: Any) -> None:
        def whole() -> Any:
            del mesa.__getattr__, mesa.__dir__
            SourceFileLoader.exec_module(self, mesa)
            return mesa

        def find(name: str) -> Any:
            if name.startswith("_") and name not in ("__all__", "__version__"):
                raise AttributeError(f"module 'mesa' has no attribute {name!r}")
            return getattr(whole(), name)

        _name_loggers_cheaply()
        for name, module in _MESA_CORE.items():
            setattr(mesa, name, getattr(import_module(module), name))
        mesa.__getattr__, mesa.__dir__ = find, lambda: dir(whole())


def _name_loggers_cheaply() -> None:
    """Mesa finds its caller's name with `inspect.stack`, which looks at every loaded module."""
    with suppress(ImportError, AttributeError):
        logs: Any = import_module("mesa.mesa_logging")
        create = logs.create_module_logger
        logs.create_module_logger = lambda name=None: create(
            name or sys._getframe(1).f_globals["__name__"]
        )
