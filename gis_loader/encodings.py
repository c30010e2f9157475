"""The one place where bytes become text."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path

import chardet

from gis_loader.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WIDE = ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]
# What spreadsheets and GIS programs write, the commonest first.
_CODE_PAGES = [
    "cp1252", "cp850", "mac_roman", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874",
    "koi8_r", "cp866", "iso8859_2", "iso8859_5", "gb18030", "big5", "cp932", "cp949",
]  # fmt: skip
# A few accents cannot tell the Latin code pages apart, so the commonest stands unless its text is odd.
_SIGNS = r"[ -~\t\u00a0ºª°«»¿¡·\u00b4\u2018\u2019“”\u2013—€]*"
_WESTERN_WORD = re.compile(rf"{_SIGNS}(?:[À-ÖØ-öø-ÿ]{{1,2}}(?![À-ÿ]){_SIGNS})*")
_CONVINCED = 0.15
_ACCENTED_WORDS = re.compile(rb"[A-Za-z ]{0,30}[\x80-\xff][@-\xff ]*")
_CHUNK_BYTES = 1 << 24


def as_utf8(raw: bytes, path: Path, encoding: str | None = None, expected: Iterable[str] = ()) -> bytes:
    """The text of a file in UTF-8, with no copy made if it is that already."""
    if not encoding and b"\0" not in raw and codecs.BOM_UTF8 not in raw and is_utf8(raw):
        return raw.rstrip(b"\x1a")
    return decode(raw, path, encoding, expected).encode()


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
        wide = chardet.detect(raw)["encoding"]
        if not wide or codecs.lookup(wide).name not in _WIDE:
            raise InputError(f"{path} is not a text file. Save it as CSV in UTF-8, or give it its true extension.")
        return wide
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
    accented = b"\n".join(_ACCENTED_WORDS.findall(evidence))
    likeliest = chardet.detect(accented, include_encodings=_CODE_PAGES)
    western = all(map(_WESTERN_WORD.fullmatch, accented.decode("cp1252", "replace").split("\n")))
    if western and likeliest["confidence"] < _CONVINCED:
        return "cp1252"
    if not likeliest["encoding"]:
        raise InputError(f"{path}: its encoding cannot be told. Save it as UTF-8, or set `encoding`.")
    return likeliest["encoding"]


def is_utf8(raw: bytes) -> bool:
    """Whether the bytes are UTF-8. Text in a code page almost never is by chance."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(raw), _CHUNK_BYTES):
            decoder.decode(raw[start : start + _CHUNK_BYTES], final=start + _CHUNK_BYTES >= len(raw))
    except UnicodeDecodeError:
        return False
    return True
