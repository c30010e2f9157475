"""The one place where bytes become text."""

import codecs
from collections.abc import Iterable
from pathlib import Path

from charset_normalizer import from_bytes

from gis_loader.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WIDE = ["utf_16_le", "utf_16_be", "utf_32_le", "utf_32_be"]
# What spreadsheets and GIS programs write, the commonest first. A few accents cannot tell the Latin ones apart.
_CODE_PAGES = ["cp1252", "cp850", "mac_roman", "cp1250", "cp1251", "cp1253", "cp1256", "gb18030", "cp932", "cp949"]
_AS_GOOD = 0.05


def decode(raw: bytes, path: Path, encoding: str | None = None, expected: Iterable[str] = ()) -> str:
    """The text of a file. Words `expected` in it decide between code pages that fit equally well."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), encoding) or detect(raw, path, expected)
    try:
        return raw.decode(known_encoding(encoding, path)).replace("\ufeff", "").rstrip("\x1a\0")
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{path}, line {line}: this is not {encoding} text. Save the file as UTF-8.") from None


def known_encoding(name: str, path: Path) -> str:
    """Python's name for an encoding that the user set."""
    try:
        "".encode(name)
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise InputError(f'{path}: the encoding {name!r} is unknown. Try "utf-8" or "windows-1252".') from None


def detect(raw: bytes, path: Path, expected: Iterable[str] = ()) -> str:
    """The encoding of text that bears no mark."""
    if b"\0" in raw.rstrip(b"\0"):
        wide = from_bytes(raw, cp_isolation=_WIDE).best()
        if wide is None:
            raise InputError(f"{path} is not a text file. Save it as CSV in UTF-8, or give it its true extension.")
        return wide.encoding
    if is_utf8(raw):
        return "utf-8"
    # The lines with accents are all the evidence there is, and a sample of the whole file may miss them.
    lines = list(dict.fromkeys(line for line in raw.splitlines() if not line.isascii()))[:5000]
    if any(is_utf8(line) for line in lines) and sum(map(is_utf8, lines)) * 4 >= len(lines):
        raise InputError(f"{path} mixes UTF-8 with another encoding. Save it as UTF-8, or set `encoding`.")
    evidence, words = b"\n".join(lines), {word.casefold() for word in expected if not word.isascii()}
    found = {page: sum(word in evidence.decode(page, "replace").casefold() for word in words) for page in _CODE_PAGES}
    if any(found.values()):
        return max(found, key=found.__getitem__)
    matches = [match for page in _CODE_PAGES for match in from_bytes(evidence, cp_isolation=[page], threshold=1.0)]
    if not matches:
        raise InputError(f"{path}: its encoding cannot be told. Save it as UTF-8, or set `encoding`.")
    best = min(matches)
    return matches[0].encoding if matches[0].chaos <= best.chaos + _AS_GOOD else best.encoding


def is_utf8(raw: bytes) -> bool:
    """Whether the bytes are UTF-8. Text in a code page almost never is by chance."""
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        return False
    return True
