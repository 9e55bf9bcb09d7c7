"""Folders for the commands whose output is not a run."""

from collections.abc import Collection
from os import PathLike
from pathlib import Path

from harness.errors import InputError


def check_free(out: str | PathLike[str] | None, filenames: Collection[str]) -> Path | None:
    """`out` as a path, if writing these files there would overwrite nothing."""
    if out is None:
        return None
    folder = Path(out).expanduser()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder.")
    for name in filenames:
        if (folder / name).exists():
            raise InputError(
                f"{folder / name} already exists, and is never overwritten. Name another folder."
            )
    return folder
