"""A user's Python file and the neighbours it imports, as source that loads anywhere.

Each bundle loads under its own private package name, so a file called `policies.py` or two
files called `helpers.py` never collide with anything.
"""

import ast
import builtins
import linecache
import sys
import tokenize
from collections.abc import Iterator, Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any


def collect_sources(root: Path, entry: Path) -> dict[str, str]:
    """The text of `entry` and of all it imports from `root`, by path relative to `root`."""
    sources: dict[str, str] = {}
    waiting = [entry]
    while waiting:
        path = waiting.pop()
        key = path.relative_to(root).as_posix()
        if key in sources:
            continue
        with tokenize.open(path) as file:
            sources[key] = file.read()
        names = set(_imported_names(ast.parse(sources[key], str(path)), key.split("/")[:-1]))
        if "/" in key:
            names.add(key.partition("/")[0])
        for name in names:
            top = name.partition(".")[0]
            if top in sys.stdlib_module_names or top == "harness":
                continue
            if (root / top / "__init__.py").is_file():
                waiting += (root / top).rglob("*.py")
            elif found := module_file(root, name):
                waiting.append(found)
    return dict(sorted(sources.items()))


def module_file(root: Path, name: str) -> Path | None:
    place = root.joinpath(*name.split("."))
    files = (place / "__init__.py", place.with_name(f"{place.name}.py"))
    return next((file for file in files if file.is_file()), None)


def _imported_names(tree: ast.AST, package: list[str]) -> Iterator[str]:
    """Every dotted name that might be a module. `package` is where relative imports begin."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parts = package[: len(package) + 1 - node.level] if node.level else []
            parts = parts + ([node.module] if node.module else [])
            yield from [".".join(parts)] if parts else []
            yield from (".".join([*parts, alias.name]) for alias in node.names)


def import_bundle(sources: dict[str, str], root: str, module: str, digest: str) -> ModuleType:
    package = f"_shcr_plugin_{digest}"
    if package not in sys.modules:
        sys.meta_path.insert(0, _Importer(package, sources, root))
    return import_module(f"{package}.{module}")


def module_name(key: str) -> str:
    """The dotted name of the module at a relative path."""
    stem = key.removesuffix(".py").removesuffix("/__init__")
    return stem.replace(".", "_").replace("/", ".")


class _Importer(MetaPathFinder, Loader):
    def __init__(self, package: str, sources: dict[str, str], root: str) -> None:
        self._package, self._sources, self._root = package, sources, Path(root)
        self._keys = {f"{package}.{module_name(key)}": key for key in sources}

    def find_spec(self, fullname: str, path: object, target: object = None) -> ModuleSpec | None:
        parent = any(name.startswith(f"{fullname}.") for name in self._keys)
        if not parent and fullname not in self._keys:
            return None
        is_package = parent or self._keys[fullname].endswith("/__init__.py")
        return ModuleSpec(fullname, self, is_package=is_package)

    def exec_module(self, module: ModuleType) -> None:
        if (key := self._keys.get(module.__name__)) is None:
            return
        source, filename = self._sources[key], str(self._root / key)
        linecache.cache[filename] = (len(source), None, source.splitlines(True), filename)
        module.__file__ = filename
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._import}
        exec(compile(source, filename, "exec"), vars(module))

    def _import(
        self,
        name: str,
        globals: Any = None,
        locals: Any = None,
        fromlist: Sequence[str] = (),
        level: int = 0,
    ) -> ModuleType:
        """`import helpers` means the bundle's own helpers."""
        top = name.partition(".")[0]
        own = f"{self._package}.{top}"
        if (
            level
            or not self.find_spec(own, None)
            or top in sys.stdlib_module_names
            or top == "harness"
        ):
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(f"{self._package}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[own]
