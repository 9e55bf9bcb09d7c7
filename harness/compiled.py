"""numba's compiler, with its cache kept outside the package and keyed by the source."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])
_config: Any = numba.config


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


class _Cache(FunctionCache):
    """A full disk or a damaged file costs a compilation, and nothing more."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


def compiled(function: Function) -> Function:
    """Compile on first use. Division by zero gives infinity or NaN, as in NumPy."""
    dispatcher: Any = numba.njit(function, error_model="numpy")
    if (folder := cache_folder()) and not _config.DISABLE_JIT:
        # The setting is read once, here, so a plug-in's own cached functions are not moved.
        usual, _config.CACHE_DIR = _config.CACHE_DIR, str(folder)
        with suppress(RuntimeError):  # numba has been told to look elsewhere, and found no place
            dispatcher._cache = _Cache(function)
        _config.CACHE_DIR = usual
    return cast(Function, dispatcher)


def compiled_loop(function: Function) -> Function:
    """As `compiled`, for plain loops over arrays that the caller has made.

    Such a function cannot make or return an array, so numba counts no references, and it compiles
    and runs faster. Its sums may be taken in any order.
    """
    dispatcher = compiled(function)
    options = {"_nrt": False, "no_cfunc_wrapper": True, "fastmath": {"reassoc", "contract"}}
    getattr(dispatcher, "targetoptions", {}).update(options)
    return dispatcher
