"""Filling in a template. A page extends `page.html`, and shows its figures with `figures.html`."""

import base64
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from harness.atomic import write_text
from harness.report.figures.style import Exhibit, house_style, save


def embedded(
    exhibits: Iterable[Exhibit], folder: Path, kinds: Iterable[str] = ("png", "pdf")
) -> list[dict[str, str]]:
    """Save each figure in `folder`, and return what `figures.html` shows of it."""
    folder.mkdir(exist_ok=True)
    shown = []
    with house_style():
        for exhibit in exhibits:
            image = b""
            if exhibit.draw:
                save(exhibit.draw(), folder / exhibit.name, kinds)
                image = base64.b64encode((folder / f"{exhibit.name}.png").read_bytes())
            shown.append(
                {"title": exhibit.title, "caption": exhibit.caption, "image": image.decode()}
            )
    return shown


def render(template: str, path: Path, /, **values: Any) -> None:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    write_text(path, environment.get_template(template).render(**values))
