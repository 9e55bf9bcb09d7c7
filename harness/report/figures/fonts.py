"""The fonts that figures use."""

import re
from pathlib import Path

import matplotlib as mpl
from matplotlib.font_manager import FontEntry, fontManager, get_font_names
from platformdirs import user_cache_path

from harness.atomic import replacing
from harness.errors import InputError

_LATIN = "DejaVu Sans (Latin part)"
# The usual fonts for Chinese, Japanese and Korean on Linux, macOS and Windows.
_EAST_ASIAN = re.compile(
    "Noto Sans (CJK .*|JP|KR|SC|TC)|Source Han Sans.*|WenQuanYi .* Hei|IPA.*Gothic|NanumGothic|"
    "Droid Sans Fallback|PingFang ..|Hiragino Sans|Apple SD Gothic Neo|Arial Unicode MS|"
    "Microsoft (YaHei|JhengHei)|Yu Gothic|Malgun Gothic"
)


def families() -> list[str]:
    """Each character is drawn in the first of these that has it."""
    wide = sorted(filter(_EAST_ASIAN.fullmatch, get_font_names()))
    return [*_latin_part(), "DejaVu Sans", *wide]


def _latin_part() -> list[str]:
    """A small copy of the main font, kept in the cache folder if that can be written to.

    Every PDF takes its font apart to embed the letters that it uses, and with the whole font that
    takes longer than drawing the figure.
    """
    path = user_cache_path("shcr-harness", appauthor=False) / f"latin-{mpl.__version__}.ttf"
    if not path.exists():
        from fontTools import subset

        options = subset.Options(
            hinting=False, legacy_kern=True, notdef_outline=True, name_IDs=["*"]
        )
        options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH"]
        cutter = subset.Subsetter(options)
        cutter.populate(unicodes=[*range(32, 256), *map(ord, "…\N{MINUS SIGN}")])
        try:
            whole = Path(mpl.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
            with subset.load_font(str(whole), options) as font:
                cutter.subset(font)
                path.parent.mkdir(parents=True, exist_ok=True)
                with replacing(path, essential=True) as draft:
                    font.save(draft)
        except (OSError, InputError):
            return []
    if _LATIN not in get_font_names():
        fontManager.ttflist.append(FontEntry(fname=str(path), name=_LATIN, size="scalable"))
    return [_LATIN]
