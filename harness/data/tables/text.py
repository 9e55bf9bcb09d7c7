"""From the bytes of a file to text, whichever program saved it."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from harness.errors import InputError

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LATIN_CODE_PAGES = ("cp1252", "cp1250", "mac_roman")
_OTHER_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "gb18030", "big5", "cp932", "cp949"]


class Decoded(NamedTuple):
    text: str
    guessed_encoding: str | None
    """The code page that was assumed, where the file does not say and is not UTF-8."""


def read_bytes(path: Path | str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Check the path and its permissions."
        ) from None


def decode(content: bytes, name: str, encoding: str | None = None) -> Decoded:
    """Decode by the file's own mark, else `encoding`, else UTF-8, else a likely code page."""
    encoding = _marked_encoding(content) or encoding
    guessed = None if encoding or _is_mostly_utf8(content) else _guess_code_page(content)
    encoding = encoding or guessed or "utf-8"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name}, line {line}: not valid {encoding} text. Save the file as UTF-8."
        ) from None
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{name}: this is binary data, not text. Save the file as UTF-8 text.")
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text, guessed)


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    head = content[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_valid(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _is_mostly_utf8(content: bytes) -> bool:
    """A stray byte in UTF-8 is reported; taking it for a code page would garble every accent."""
    if _is_valid(content, "utf-8"):
        return True
    text = content.decode("utf-8", "replace")
    strays = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) >= 2 * strays


def _guess_code_page(content: bytes) -> str:
    """Latin scripts have an accent here and there; others have whole words of high bytes.

    Statistical detectors are poor at telling Latin code pages apart from a few place names, so
    among those the first is taken that puts the fewest stray symbols inside words.
    """
    sample = b"\n".join([line for line in content.splitlines() if not line.isascii()][:2000])
    if _is_shift_jis(sample):
        return "cp932"
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if sum(len(run) > 2 for run in runs) > len(runs) / 4:
        from charset_normalizer import from_bytes

        if match := from_bytes(sample, cp_isolation=_OTHER_CODE_PAGES).best():
            return match.encoding
    valid = [encoding for encoding in _LATIN_CODE_PAGES if _is_valid(content, encoding)]
    return min(valid, key=lambda encoding: _oddities(sample.decode(encoding)))


def _is_shift_jis(sample: bytes) -> bool:
    """Half of its characters end in an ASCII byte, so that it passes for Latin with accents."""
    if not _is_valid(sample, "cp932"):
        return False
    text = sample.decode("cp932")
    in_words = sum(map(len, re.findall("[\u3001-\u30ff\u4e00-\u9fff]{2,}", text)))
    leads = [character.encode("cp932")[0] for character in text if not character.isascii()]
    common = sum(lead < 0xA0 for lead in leads)  # the letters of other code pages lie above
    return min(common, in_words) > 0.8 * len(leads)


def _oddities(text: str) -> int:
    """How many symbols and accented capitals stand in the middle of lower-case words."""
    inside_words = re.findall(r"(?<=[A-Za-z])[^\x00-\x7f\s\u2019\xb4](?=[a-z])", text)
    return sum(not character.islower() for character in inside_words)
