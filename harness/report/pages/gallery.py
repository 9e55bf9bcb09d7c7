"""A page's figures: begun at once, and saved when the page needs them."""

import base64
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

from harness.atomic import replacing
from harness.report.figures.exhibit import Exhibit
from harness.report.figures.painter import commission


class Gallery:
    def __init__(self, exhibits: Iterable[Exhibit], kinds: Sequence[str] = ("png", "pdf")) -> None:
        self._pictures = [(each, each.draw and commission(each.draw, kinds)) for each in exhibits]

    def save(self, folder: Path) -> list[dict[str, str]]:
        """Returns what `figures.html` shows of each."""
        folder.mkdir(exist_ok=True)
        shown = []
        for exhibit, picture in self._pictures:
            files, given = picture() if picture else ({}, [])
            for warning in given:
                warnings.warn(warning, stacklevel=1)
            for kind, content in files.items():
                with replacing(folder / f"{exhibit.name}.{kind}") as draft:
                    draft.write_bytes(content)
            image = base64.b64encode(files.get("png", b"")).decode()
            shown.append({"title": exhibit.title, "caption": exhibit.caption, "image": image})
        return shown
