"""A user's class, function or object, in a form that workers and run folders can load."""

import base64
import importlib
import importlib.util
import pickle
import sys
import traceback
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path
from typing import Any, Literal

import cloudpickle

from harness.errors import InputError, did_you_mean
from harness.plugins import fingerprint
from harness.plugins.bundle import collect_sources, import_bundle, module_name


@dataclass(frozen=True)
class Code:
    """An installed name, a bundle of source files, or a pickled object. All fields suit JSON."""

    kind: Literal["installed", "source", "object"]
    module: str
    name: str
    digest: str
    root: str = ""
    sources: dict[str, str] = field(default_factory=dict)
    pickled: str = ""

    def load(self) -> Any:
        if self.kind == "object":
            return pickle.loads(base64.b64decode(self.pickled))
        if self.kind == "source":
            module = import_bundle(self.sources, self.root, self.module, self.digest)
        else:
            module = importlib.import_module(self.module)
        try:
            return reduce(getattr, self.name.split("."), module)
        except AttributeError:
            defined = [
                name
                for name, value in vars(module).items()
                if getattr(value, "__module__", None) == module.__name__
            ]
            raise InputError(
                f"{self.module} defines no {self.name!r}. " + did_you_mean(self.name, defined)
            ) from None


def find_code(target: Any, folder: Path) -> Code:
    """Code for `file.py:Name`, `module:Name` or a live object, proven to load."""
    if not isinstance(target, str):
        return _from_object(target)
    place, _, name = target.rpartition(":")
    if not place or not name.replace(".", "").isidentifier():
        raise InputError(f"{target!r} does not name any code. Write file.py:Name or module:Name.")
    try:
        if place.endswith(".py"):
            code = _from_file(folder / Path(place).expanduser(), name)
        else:
            code = _from_module(place, name, folder)
        code.load()
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{target} does not load: {_cause(error)}") from error
    return code


def installed_code(module: str, name: str) -> Code:
    spec = importlib.util.find_spec(module.partition(".")[0])
    if spec is None:
        raise ModuleNotFoundError(f"No module named {module!r}. Install it, or write file.py:Name")
    places = spec.submodule_search_locations or [str(spec.origin)]
    paths = [Path(place) for place in places if Path(place).exists()]
    return Code("installed", module, name, fingerprint.folder_digest(*paths))


def _from_file(path: Path, name: str) -> Code:
    if not path.is_file():
        neighbours = [file.name for file in path.parent.glob("*.py")]
        raise InputError(f"there is no file {path}. " + did_you_mean(path.name, neighbours))
    path = path.resolve()
    return _from_sources(path.parent, path, name)


def _from_sources(root: Path, entry: Path, name: str) -> Code:
    sources = collect_sources(root, entry)
    module = module_name(entry.relative_to(root).as_posix())
    return Code("source", module, name, fingerprint.digest(sources), str(root), sources)


def _from_module(module: str, name: str, folder: Path) -> Code:
    """A module that is not installed travels as source, so that a cluster can load it."""
    loose = fingerprint.loose_module(module, first=[folder, Path.cwd()])
    return _from_sources(*loose, name) if loose else installed_code(module, name)


def _from_object(target: Any) -> Code:
    digest, modules = fingerprint.describe_object(target)
    definition = target if hasattr(target, "__name__") else type(target)
    code = Code("object", str(definition.__module__), definition.__name__, digest)
    by_value = [sys.modules[m] for m in modules - cloudpickle.list_registry_pickle_by_value()]
    for module in by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        return replace(code, pickled=base64.b64encode(_detached_pickle(target)).decode())
    except Exception as error:
        raise InputError(
            f"{code.name} cannot be sent to the workers: {error}. "
            "Open files, locks and connections inside allocate, not before."
        ) from error
    finally:
        for module in by_value:
            cloudpickle.unregister_pickle_by_value(module)


def _detached_pickle(target: Any) -> bytes:
    """A pickle that loads as a copy even in this process.

    cloudpickle remembers the classes that it has pickled, and loading one overwrites the
    original's methods with copies that no longer see the notebook's variables.
    """
    by_id = getattr(cloudpickle.cloudpickle, "_DYNAMIC_CLASS_TRACKER_BY_ID", {})
    by_class = getattr(cloudpickle.cloudpickle, "_DYNAMIC_CLASS_TRACKER_BY_CLASS", {})
    known = set(by_id)
    pickled = cloudpickle.dumps(target)
    for key in set(by_id) - known:
        by_class.pop(by_id.pop(key), None)
    return bytes(pickled)


def _cause(error: BaseException) -> str:
    if isinstance(error, SyntaxError):
        return f"{error.filename}, line {error.lineno}: {error.msg}."
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.name == "<module>"]
    place = f"{frames[-1].filename}, line {frames[-1].lineno}: " if frames else ""
    return f"{place}{type(error).__name__}: {error}."
