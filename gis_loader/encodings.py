"""The one place where bytes become text."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path

import chardet

from gis_loader.errors import InputError
from translation import _

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WIDE_ENCODINGS = ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]
# What spreadsheets and GIS programs write, the commonest first.
_CODE_PAGES = [
    "cp1252", "cp850", "mac_roman", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874",
    "koi8_r", "cp866", "iso8859_2", "iso8859_5", "gb18030", "big5", "cp932", "cp949",
]  # fmt: skip
# A few accents cannot tell the Latin code pages apart, so the commonest stands unless its text is odd.
_SIGNS = r"[ -~\t\u00a0ºª°«»¿¡·\u00b4\u2018\u2019“”\u2013—€]*"
_WESTERN_WORD = re.compile(rf"{_SIGNS}(?:[À-ÖØ-öø-ÿ]{{1,2}}(?![À-ÿ]){_SIGNS})*")
# The confidence, from 0 to 1, at which the detector's answer overrules the commonest code page.
_CONVINCING = 0.15
# Where at least this share of the accented lines are valid UTF-8 and the rest are not, the file mixes encodings.
_MIXED_SHARE = 0.25
_SAMPLED_LINES = 5000
_ACCENTED_WORDS = re.compile(rb"[A-Za-z ]{0,30}[\x80-\xff][@-\xff ]*")
_CHUNK_BYTES = 16 * 1024**2
_BYTE_ORDER_MARK = "\ufeff"
# Old DOS programs end a file with this character.
_END_OF_FILE = "\x1a"


def as_utf8(raw: bytes, path: Path, encoding: str | None = None, expected: Iterable[str] = ()) -> bytes:
    """The text of a file in UTF-8, with no copy made if it is that already."""
    if not encoding and b"\0" not in raw and codecs.BOM_UTF8 not in raw and is_utf8(raw):
        return raw.rstrip(_END_OF_FILE.encode())
    return decode(raw, path, encoding, expected).encode()


def decode(raw: bytes, path: Path, encoding: str | None = None, expected: Iterable[str] = ()) -> str:
    """The text of a file.

    Args:
        raw: The file's bytes.
        path: The file, for messages.
        encoding: The encoding that the user set. A byte order mark overrules it. Default: detect it.
        expected: Words that the file should hold. They decide between code pages that fit equally well. Default: none.
    """
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)), None)
    chosen = marked or encoding or detect(raw, path, expected)
    try:
        text = raw.decode(known_encoding(chosen, path))
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        message = _("{path}, line {line}: this is not {encoding} text. Save the file as UTF-8.")
        raise InputError(message.format(path=path, line=line, encoding=chosen)) from None
    return text.replace(_BYTE_ORDER_MARK, "").rstrip(_END_OF_FILE + "\0")


def known_encoding(name: str, path: Path) -> str:
    """Python's name for an encoding that the user set."""
    try:
        "".encode(name)
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        message = _('{path}: the encoding {name!r} is unknown. Try "utf-8" or "windows-1252".')
        raise InputError(message.format(path=path, name=name)) from None


def detect(raw: bytes, path: Path, expected: Iterable[str] = ()) -> str:
    """The encoding of text that has no byte order mark. The arguments are those of `decode`."""
    if b"\0" in raw.rstrip(b"\0"):
        return _wide_encoding(raw, path)
    if is_utf8(raw):
        return "utf-8"

    # The lines with accents are all the evidence there is, and a sample of the whole file may miss them.
    lines = list(dict.fromkeys(line for line in raw.splitlines() if not line.isascii()))[:_SAMPLED_LINES]
    if sum(map(is_utf8, lines)) >= _MIXED_SHARE * len(lines):
        raise _unclear(_("{path} mixes UTF-8 with another encoding.").format(path=path))

    evidence = b"\n".join(lines)
    return _page_with_words(evidence, expected) or _likeliest_page(evidence, path)


def _wide_encoding(raw: bytes, path: Path) -> str:
    """Zero bytes within a text are those of UTF-16 or UTF-32. Otherwise it is no text."""
    encoding = chardet.detect(raw)["encoding"]
    if not encoding or codecs.lookup(encoding).name not in _WIDE_ENCODINGS:
        message = _("{path} is not a text file. Save it as CSV in UTF-8, or give it its true extension.")
        raise InputError(message.format(path=path))
    return encoding


def _page_with_words(evidence: bytes, expected: Iterable[str]) -> str | None:
    """The code page in which most of the expected words with accents appear, if any does."""
    words = {word.casefold() for word in expected if not word.isascii()}

    def words_found(page: str) -> int:
        text = evidence.decode(page, "replace").casefold()
        return sum(word in text for word in words)

    best = max(_CODE_PAGES, key=words_found)
    return best if words_found(best) else None


def _likeliest_page(evidence: bytes, path: Path) -> str:
    accented = b"\n".join(_ACCENTED_WORDS.findall(evidence))
    likeliest = chardet.detect(accented, include_encodings=_CODE_PAGES)

    as_western = accented.decode("cp1252", "replace").split("\n")
    if all(map(_WESTERN_WORD.fullmatch, as_western)) and likeliest["confidence"] < _CONVINCING:
        return "cp1252"

    if not likeliest["encoding"]:
        raise _unclear(_("{path}: its encoding cannot be told.").format(path=path))
    return likeliest["encoding"]


def _unclear(fault: str) -> InputError:
    remedy = _("Save it as UTF-8, or set `encoding`.")
    without_study = _("Save it as UTF-8.")
    return InputError(f"{fault} {remedy}", before_study=f"{fault} {without_study}")


def is_utf8(raw: bytes) -> bool:
    """Whether the bytes are UTF-8. Text in a code page almost never is by chance."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(raw), _CHUNK_BYTES):
            decoder.decode(raw[start : start + _CHUNK_BYTES], final=start + _CHUNK_BYTES >= len(raw))
    except UnicodeDecodeError:
        return False
    return True
