"""A starter folder for a plug-in's author."""

from os import PathLike
from pathlib import Path

from harness.commands.output import check_free

_TEMPLATES = Path(__file__).parent / "templates"


def new(folder: str | PathLike[str]) -> list[Path]:
    """Write a scenario, sample data, a policy and its test, and return their paths."""
    templates = {path.name.removesuffix(".in"): path for path in sorted(_TEMPLATES.glob("*.in"))}
    target = check_free(folder, templates)
    assert target is not None
    target.mkdir(parents=True, exist_ok=True)
    for name, template in templates.items():
        (target / name).write_bytes(template.read_bytes())
    return [target / name for name in templates]
