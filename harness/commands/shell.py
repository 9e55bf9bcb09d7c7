"""Commands for the user to paste into sh, zsh, PowerShell or cmd."""

import json
import re
import shlex
import subprocess
import sys
from collections.abc import Mapping, Sequence
from typing import Any


def command_line(
    verb: str,
    scenario: Any,
    settings: Mapping[str, Any] | None,
    policies: Sequence[Any] | None,
    *flags: str,
) -> str:
    """The command that does the same as a call. Empty if the call used Python objects."""
    if isinstance(scenario, Mapping):
        return ""
    words = ["shcr", verb, str(scenario), *flags]
    try:
        for policy in policies or ():
            words += ["--policy", policy if isinstance(policy, str) else _toml(policy)]
        for key, value in (settings or {}).items():
            words += ["--set", f"{key}={_toml(value)}"]
    except TypeError:
        return ""
    return " ".join(map(quoted, words))


def quoted(word: str) -> str:
    """In double quotes if every shell reads them alike, and otherwise as this system needs."""
    if re.fullmatch(r"[\w./:=+-]+", word):
        return word
    if not re.search(r'["$`%!\\]', word):
        return f'"{word}"'
    if sys.platform == "win32":  # the space makes it add quotes
        return '"' + subprocess.list2cmdline([f" {word}"])[2:]
    return shlex.quote(word)


def _toml(value: Any) -> str:
    """With single quotes where TOML allows, since Windows shells mangle double ones."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_key(k)} = {_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if hasattr(value, "isoformat"):
        return str(value.isoformat())
    if isinstance(value, str) and value.isprintable() and "'" not in value:
        return f"'{value}'"
    return json.dumps(value, ensure_ascii=False)


def _key(name: Any) -> str:
    return str(name) if re.fullmatch(r"[A-Za-z0-9_-]+", str(name)) else _toml(name)
