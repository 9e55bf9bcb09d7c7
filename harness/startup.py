"""A quicker start for the processes that are our own: the `shcr` command, and workers.

Nothing here is applied to a program that imports `harness`.
"""

import gc
import inspect
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from typing import Any

# By package: the names to load at once, and their modules. The whole of Mesa imports networkx,
# pandas and much of SciPy. `scipy.special` imports all of NumPy, and uses neither of these parts.
_LEAN = {
    "mesa": {"Agent": "mesa.agent", "Model": "mesa.model"},
    "numpy.f2py": {},
    "numpy.testing": {},
}
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def start_quickly() -> None:
    # Imports make a million objects and no garbage. Python would look for some after every 700.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # An idle BLAS thread would spin for a tenth of a second. This is 2**20 cycles.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    if _Lean not in sys.meta_path:
        sys.meta_path.insert(0, _Lean)


class _Lean(SourceFileLoader):
    """Loads a package's names in `_LEAN` alone. The first use of any other loads the rest."""

    @classmethod
    def find_spec(cls, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name in _LEAN else None
        if spec and spec.origin and type(spec.loader) is SourceFileLoader:
            spec.loader = cls(name, spec.origin)
        return spec

    def exec_module(self, package: Any) -> None:
        def whole() -> Any:
            del package.__getattr__, package.__dir__
            SourceFileLoader.exec_module(self, package)
            return package

        def find(name: str) -> Any:
            if name.startswith("_") and name not in ("__all__", "__version__"):
                raise AttributeError(f"module {self.name!r} has no attribute {name!r}")
            return getattr(whole(), name)

        with _frames_named_cheaply():
            for name, module in _LEAN[self.name].items():
                setattr(package, name, getattr(import_module(module), name))
        package.__getattr__, package.__dir__ = find, lambda: dir(whole())


@contextmanager
def _frames_named_cheaply() -> Iterator[None]:
    """Mesa names its loggers by the stack, and `inspect` would look at every module's file to find
    the one that a frame belongs to.
    """
    usual: Any = inspect.getmodule

    def getmodule(value: Any, _filename: str | None = None) -> Any:
        if inspect.isframe(value):
            return sys.modules.get(value.f_globals.get("__name__", ""))
        return usual(value, _filename)

    vars(inspect)["getmodule"] = getmodule
    try:
        yield
    finally:
        inspect.getmodule = usual
