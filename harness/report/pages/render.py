"""Filling in a template. A page extends `page.html`, and shows its figures with `figures.html`."""

from pathlib import Path
from typing import Any

from harness.atomic import write_text


def render(template: str, path: Path, /, **values: Any) -> None:
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    write_text(path, environment.get_template(template).render(**values))
