"""Short hashes that are the same on every machine."""

import hashlib
import json
from functools import cache
from pathlib import Path


def digest(value: object) -> str:
    """A hash of anything that JSON can hold."""
    text = json.dumps(value, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def folder_digest(*paths: Path) -> str:
    """A hash of the Python source in these files and folders, less hidden files."""
    files = [
        file
        for path in paths
        for file in sorted(path.rglob("*.py"), key=Path.as_posix) or [path]
        if not any(part.startswith(".") for part in file.relative_to(path).parts)
    ]
    return digest([file.read_bytes().replace(b"\r\n", b"\n").hex() for file in files])


@cache
def engine_digest() -> str:
    """A hash of the harness's own code that decides results."""
    parts = ["model", "planning", "inference", "data/region.py"]
    parts += ["policy/answer.py", "policy/sharing.py"]
    parts += ["experiment/simulation.py", "policy/views.py"]
    return folder_digest(*(Path(__file__).parent / part for part in parts))
