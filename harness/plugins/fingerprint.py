"""Hashes of code, which tell whether stored results came from the same plug-in."""

import dis
import functools
import hashlib
import json
import site
import sys
import sysconfig
from collections.abc import Iterable
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from harness.plugins.bundle import collect_sources, module_file

_OWN_PACKAGES = ("harness", "shcr_policies")
# Class attributes that Python fills in, and that say nothing of behaviour.
_BOOKKEEPING = {"__dict__", "__weakref__", "__module__", "__firstlineno__", "__slotnames__"}


def digest(value: object) -> str:
    """A short, stable hash of anything that JSON can hold."""
    text = json.dumps(value, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def folder_digest(*paths: Path) -> str:
    """A hash of the Python source in these files and folders."""
    files = [file for path in paths for file in sorted(path.rglob("*.py")) or [path]]
    return digest([file.read_bytes().replace(b"\r\n", b"\n").hex() for file in files])


def is_installed(path: str) -> bool:
    libraries = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    return any(Path(path).is_relative_to(library) for library in libraries)


def is_users_module(name: str | None) -> bool:
    """Whether a module is a notebook, a script or a loose file, and not a library."""
    if name is None or name == "__main__" or name not in sys.modules:
        return True
    path = getattr(sys.modules[name], "__file__", None)
    return bool(path) and not is_installed(str(path)) and name.split(".")[0] not in _OWN_PACKAGES


def loose_module(name: str, first: Iterable[Path] = ()) -> tuple[Path, Path] | None:
    """The root and the file of a module that can be imported and is not installed."""
    roots = [*first, *(Path(place) for place in sys.path if not is_installed(place))]
    for root in (root.resolve() for root in roots if name.split(".")[0] not in _OWN_PACKAGES):
        if file := module_file(root, name):
            return root, file
    return None


def _loose_sources(name: str) -> dict[str, str]:
    found = loose_module(name) if name else None
    return collect_sources(*found) if found else {}


def describe_object(value: Any) -> tuple[str, set[str]]:
    """A hash of a live object that is the same in every session, and the user's modules it needs.

    A pickle will not do: it holds random class identifiers and a notebook's cell numbers.
    """
    walker = _Walker()
    return digest(walker.describe(value)), walker.modules


class _Walker:
    def __init__(self) -> None:
        self.modules: set[str] = set()
        self._open: set[int] = set()

    def describe(self, value: Any) -> Any:
        if value is None or isinstance(value, str | int | float | bytes):
            return repr(value)
        if id(value) in self._open:
            return "cycle"
        self._open.add(id(value))
        try:
            return self._parts(value)
        finally:
            self._open.remove(id(value))

    def _parts(self, value: Any) -> Any:
        describe = self.describe
        if isinstance(value, list | tuple):
            return [describe(item) for item in value]
        if isinstance(value, set | frozenset):
            return sorted(digest(describe(item)) for item in value)
        if isinstance(value, dict):
            return [[describe(key), describe(item)] for key, item in value.items()]
        if isinstance(value, CodeType):
            imported = [
                op.argval for op in dis.get_instructions(value) if op.opname == "IMPORT_NAME"
            ]
            sources = [_loose_sources(name) for name in imported]
            return describe((value.co_code, value.co_consts, value.co_names, sources))
        if isinstance(value, ModuleType):
            mine = self._note(value.__name__)
            return [value.__name__, mine and _loose_sources(value.__name__)]
        if isinstance(value, FunctionType | type):
            if not self._note(value.__module__):
                return f"{value.__module__}.{value.__qualname__}"
            return self._definition(value)
        if isinstance(value, functools.partial):
            return describe((value.func, value.args, value.keywords))
        if isinstance(value, MethodType):
            return describe((value.__func__, value.__self__))
        if isinstance(value, property):
            return describe(value.fget)
        if isinstance(value, functools.cached_property):
            return describe(value.func)
        if is_users_module(type(value).__module__):
            slots = {name: getattr(value, name, None) for name in getattr(value, "__slots__", ())}
            return describe((type(value), getattr(value, "__dict__", None), slots))
        if wrapped := getattr(value, "__wrapped__", None):  # staticmethod, functools.cache, njit
            return describe(wrapped)
        return _data_digest(value)

    def _definition(self, value: FunctionType | type) -> Any:
        if isinstance(value, type):
            members = {
                name: member
                for name, member in vars(value).items()
                if name not in _BOOKKEEPING and not name.startswith(("__dataclass", "__annot"))
            }
            return self.describe((value.__bases__, dict(sorted(members.items()))))
        names = sorted(_names(value.__code__) & value.__globals__.keys())
        used = {name: value.__globals__[name] for name in names}
        closure = [cell.cell_contents for cell in value.__closure__ or ()]
        defaults = value.__defaults__, value.__kwdefaults__
        return self.describe((value.__code__, defaults, closure, used, vars(value)))

    def _note(self, module: str) -> bool:
        mine = is_users_module(module)
        if mine and module in sys.modules and module != "__main__":
            self.modules.add(module)
        return mine


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def _data_digest(value: object) -> str:
    import joblib

    try:
        return str(joblib.hash(value))
    except Exception:  # anything that cannot be pickled is known by its type alone
        return type(value).__qualname__
