"""numba's compiler, started on first use, with a cache that is keyed by the source."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, update_wrapper
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeVar, cast

from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])
# How long to wait for another process that is compiling the same function.
_SECONDS_TO_WAIT = 60


@cache
def cache_folder() -> Path | None:
    """Where compiled code is kept, or None if that place cannot be written to.

    numba notices a change only in a function's own file, and not in one that it calls. So the
    folder is named by a hash of every file that holds compiled code.
    """
    package = Path(__file__).parent
    # The first release cached here. Its files would outlast an uninstall, and hide a checkout.
    for leftover in package.rglob("__pycache__/*.nb[ic]"):
        with suppress(OSError):
            leftover.unlink()
    sources = (path.read_bytes() for path in sorted(package.rglob("[!.]*.py")))
    key = hashlib.sha256(b"".join(text for text in sources if b"@compiled" in text)).hexdigest()
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("shcr-harness", appauthor=False)
    folder = Path(root, "compiled", key[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


class _Compiled:
    """Stands for numba's dispatcher, so that a process that computes nothing never imports it."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self.py_func, self._options = function, options

    # A call goes straight to the dispatcher, with no Python frame between.
    __call__ = property(attrgetter("_dispatcher"))

    def __reduce__(self) -> str:
        return self.py_func.__qualname__

    def __getattr__(self, name: str) -> Any:
        """Compiled callers find the dispatcher here too, as `_numba_type_`."""
        if name.startswith("__"):
            raise AttributeError(name)
        if name == "_dispatcher":
            return vars(self).setdefault(name, _dispatcher(self.py_func, self._options))
        return getattr(self._dispatcher, name)


def _dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    import numba
    from numba.core.compiler_lock import global_compiler_lock

    config: Any = numba.config
    dispatcher = numba.njit(function, error_model="numpy", **options)
    if (folder := cache_folder()) and not config.DISABLE_JIT:
        with global_compiler_lock:
            # The setting is read once, here, so a plug-in's own cached functions are not moved.
            usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
            with suppress(RuntimeError):  # numba was told to look elsewhere, and found no place
                _keep(dispatcher, folder)
            config.CACHE_DIR = usual
    return dispatcher


def _keep(dispatcher: Any, folder: Path) -> None:
    """Cache its code. A full disk or a damaged file costs a compilation, and nothing more."""
    from filelock import FileLock
    from numba.core.caching import FunctionCache
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.runtime import rtsys

    function, compile_ = dispatcher.py_func, dispatcher.compile

    class Cache(FunctionCache):
        def load_overload(self, signature: Any, context: Any) -> Any:
            try:
                # numba would first import all that it can compile. To load, the runtime is enough.
                rtsys.initialize(context)
                return self._load_overload(signature, context)
            except Exception:
                with suppress(OSError):
                    self.flush()
                return None

        def save_overload(self, signature: Any, compiled: Any) -> None:
            with suppress(OSError):
                super().save_overload(signature, compiled)

    def compile_in_turn(signature: Any) -> Any:
        """One process compiles, and the others wait for it and load the result."""
        with global_compiler_lock, ExitStack() as stack:
            path = folder / f"{function.__module__}.{function.__name__}.lock"
            with suppress(OSError, NotImplementedError):  # a timeout, or a disk with no locks
                stack.enter_context(FileLock(path, _SECONDS_TO_WAIT))
            return compile_(signature)

    dispatcher._cache, dispatcher.compile = Cache(function), compile_in_turn


def compiled(function: Function) -> Function:
    """Compile on first use. Division by zero gives infinity or NaN, as in NumPy."""
    return cast(Function, _Compiled(function))


def compiled_loop(function: Function) -> Function:
    """As `compiled`, for plain loops over arrays that the caller has made.

    Such a function cannot make or return an array, so numba counts no references, and it compiles
    and runs faster. Its sums may be taken in any order, and other threads go on meanwhile.
    """
    options = {"_nrt": False, "no_cfunc_wrapper": True, "fastmath": {"reassoc", "contract"}}
    return cast(Function, _Compiled(function, nogil=True, **options))
