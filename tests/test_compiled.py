"""Compiled code is cached outside the package, and no fault of the cache stops a run."""

import errno
import runpy
import shutil
from contextlib import suppress
from pathlib import Path

import pytest
from filelock import FileLock, Timeout
from numba.core.caching import IndexDataCacheFile
from running import write

import harness

KERNEL = "@compiled\ndef double(x):\n    return 2 * x\n"


@pytest.fixture
def package(here, monkeypatch):
    """A package of one compiled function, and a way to load it as a new process would."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(here / "cache"))
    write("package/kernel.py", KERNEL)
    shutil.copy(Path(harness.__file__).with_name("compiled.py"), "package")

    def load():
        names = runpy.run_path(str(here / "package/compiled.py"))
        known = {"compiled": names["compiled"], "__name__": __name__}
        source = here / "package/kernel.py"
        exec(compile(source.read_text(), source, "exec"), known)
        assert known["double"](2) == 4
        return known["double"].stats

    return load


def test_the_cache_is_outside_the_package_and_follows_every_compiled_file(package):
    left_by_the_first_release = write("package/__pycache__/network.risk-9.py311.nbi", "")
    assert not package().cache_hits
    assert package().cache_hits
    assert not left_by_the_first_release.exists()
    assert not list(Path("package").rglob("*.nb[ic]"))
    write("package/other.py", KERNEL)
    assert not package().cache_hits


def test_with_nowhere_to_cache_it_compiles(package):
    write("cache", "a file, so no folder can be made here")
    assert package().cache_path is None


def test_a_cache_that_cannot_be_saved_or_read_is_passed_over(package, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, "save", full)
        package()
    assert not package().cache_hits
    next(Path("cache").rglob("*.nbi")).write_bytes(b"rot")
    assert not package().cache_hits
    assert package().cache_hits


def test_one_process_compiles_at_a_time(package, monkeypatch):
    package()
    save, free = IndexDataCacheFile.save, []

    def saving(*arguments):
        with suppress(Timeout), FileLock(next(Path("cache").rglob("*.lock")), blocking=False):
            free.append(True)
        save(*arguments)

    monkeypatch.setattr(IndexDataCacheFile, "save", saving)
    next(Path("cache").rglob("*.nbi")).unlink()
    assert not package().cache_hits
    assert package().cache_hits
    assert not free
