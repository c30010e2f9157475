"""What GDAL lets pass in a shapefile: missing parts, cut-off files and wrong encodings."""

import codecs
import re
import shutil
import struct
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from gis_loader.encodings import detect, is_utf8, known_encoding
from gis_loader.errors import InputError
from gis_loader.files import MAX_FEATURES, existing, shapefile_parts
from gis_loader.values import SHOWN_LETTERS
from translation import _, number

# Latin-1 gives every byte a character, so text read in it can be decoded again once the encoding is known.
RAW_ENCODING = "ISO-8859-1"
# The .shp and the .shx have the same header. They give lengths in words of two bytes, most significant byte first.
_HEADER_BYTES = 100
_WORD_BYTES = 2
_FILE_LENGTH = struct.Struct(">24xI")
# What stands before each shape in the .shp: its number, and its length. An entry of the .shx is of the same size.
_SHAPE_HEADER = struct.Struct(">4xI")
_DBF_HEADER = struct.Struct("<4xIHH17xB2x")
# dBase's marks for code pages. 0x57 is left out: programs write it whatever the text.
_DBF_CODE_PAGES = {
    0x01: "cp437", 0x02: "cp850", 0x03: "cp1252", 0x13: "cp932", 0x1F: "cp852", 0x26: "cp866",
    0x4D: "gbk", 0x4E: "cp949", 0x4F: "cp950", 0x50: "cp874", 0x58: "cp1252", 0x59: "cp1252",
    0x64: "cp852", 0x65: "cp866", 0x66: "cp865", 0x67: "cp861", 0x6A: "cp737", 0x6B: "cp857",
    0x78: "cp950", 0x79: "cp949", 0x7A: "gbk", 0x7B: "cp932", 0x7C: "cp874", 0x7D: "cp1255",
    0x7E: "cp1256", 0xC8: "cp1250", 0xC9: "cp1251", 0xCA: "cp1254", 0xCB: "cp1253", 0xCC: "cp1257",
}  # fmt: skip


class _DbfHeader(NamedTuple):
    """The start of a .dbf file."""

    records: int
    header_bytes: int
    record_bytes: int
    code_page_mark: int


def checked_copy(path: Path, shown: Path, folder: Path) -> Path:
    """Copy a whole shapefile into `folder` under plain names, where GDAL may rebuild a missing index."""
    parts = shapefile_parts(path)
    for extension, part in parts.items():
        size = existing(part).stat().st_size
        if extension in {".shp", ".shx", ".dbf"} and _declared_bytes(part, shown) > size:
            message = _("{path}: {part} is cut off after {size} bytes. Copy or download it again.")
            raise InputError(message.format(path=shown, part=part.name, size=number(size)))
        shutil.copyfile(part, folder / f"{path.stem}{extension}")

    if ".dbf" in parts:
        _check_a_record_for_each_shape(parts, shown)
    return folder / f"{path.stem}.shp"


def _check_a_record_for_each_shape(parts: dict[str, Path], shown: Path) -> None:
    shapes = _count_shapes(parts)
    records = _dbf_header(parts[".dbf"]).records
    if shapes != records:
        message = _(
            "{path} has {shapes} shapes, but {table} has {records} records, so values would land on "
            "the wrong features. Was the .dbf edited in a spreadsheet? Get the whole layer again."
        )
        raise InputError(
            message.format(path=shown, shapes=number(shapes), table=parts[".dbf"].name, records=number(records))
        )


def _count_shapes(parts: dict[str, Path]) -> int:
    if ".shx" in parts:
        return (_length_in_header(parts[".shx"]) - _HEADER_BYTES) // _SHAPE_HEADER.size

    content = parts[".shp"].read_bytes()
    shapes = 0
    place = _HEADER_BYTES
    while place + _SHAPE_HEADER.size <= len(content):
        (words,) = _SHAPE_HEADER.unpack_from(content, place)
        place += _SHAPE_HEADER.size + _WORD_BYTES * words
        shapes += 1
    return shapes


def _length_in_header(path: Path) -> int:
    """The bytes that a .shp or a .shx says it has."""
    with path.open("rb") as file:
        (words,) = _FILE_LENGTH.unpack(file.read(_FILE_LENGTH.size))
    return _WORD_BYTES * int(words)


def _dbf_header(path: Path) -> _DbfHeader:
    with path.open("rb") as table:
        return _DbfHeader(*_DBF_HEADER.unpack(table.read(_DBF_HEADER.size)))


def _declared_bytes(part: Path, shown: Path) -> int:
    """The size that a .shp, .shx or .dbf should have. One that lacks a whole header should have at least that."""
    is_table = part.suffix.lower() == ".dbf"
    least_bytes = _DBF_HEADER.size if is_table else _HEADER_BYTES
    if part.stat().st_size < least_bytes:
        return least_bytes
    if not is_table:
        return _length_in_header(part)

    header = _dbf_header(part)
    if header.records > MAX_FEATURES:
        message = _("{path} declares {count} features, past the limit of {limit}. Cut it down.")
        raise InputError(message.format(path=shown, count=number(header.records), limit=number(MAX_FEATURES)))
    return header.header_bytes + header.records * header.record_bytes


def text_decoder(path: Path, shown: Path, texts: set[str], encoding: str | None) -> Callable[[str], str]:
    """A function that decodes a text which was read in RAW_ENCODING.

    The encoding is the one that the user set. Failing that it is UTF-8 if most of the layer's `texts` are valid in
    it, then the one that the file declares, and last the one detected.
    """
    accented = sorted(text.encode(RAW_ENCODING) for text in texts if not text.isascii())
    if encoding:
        chosen = known_encoding(encoding, shown)
    elif sum(map(is_utf8, accented)) >= len(accented) / 2:
        chosen = "utf-8"
    else:
        chosen = _declared_code_page(path) or detect(b"\n".join(accented), shown)

    def read(text: str) -> str:
        raw = text.encode(RAW_ENCODING)
        try:
            # Not final: a field's width may have cut its last character in two.
            return codecs.getincrementaldecoder(chosen)().decode(raw, final=False)
        except UnicodeError:
            if encoding:
                message = _("{path}: the text {text!r} is not {encoding}. Correct `encoding`.")
                raise InputError(message.format(path=shown, text=raw[:SHOWN_LETTERS], encoding=encoding)) from None
            return raw.decode(detect(raw, shown), "replace")

    return read


def _declared_code_page(path: Path) -> str | None:
    """The code page in the .cpg file, or else in the .dbf. A claim of UTF-8 is ignored: the text has disproved it."""
    declaration = path.with_suffix(".cpg")
    name = declaration.read_text("ascii", "ignore").strip() if declaration.exists() else ""

    # ArcGIS writes names such as "8859_1" and "ANSI 1252".
    name = re.sub(r"^(ISO)?[-_ ]?8859[-_]?(\d+)$", r"iso8859-\2", name, flags=re.IGNORECASE)
    name = re.sub(r"^(ANSI |OEM )?(\d{3,4})$", r"cp\2", name)
    try:
        code_page = codecs.lookup(name).name
    except (LookupError, ValueError):
        table = path.with_suffix(".dbf")
        return _DBF_CODE_PAGES.get(_dbf_header(table).code_page_mark) if table.exists() else None
    return None if code_page.startswith(("utf", "ascii")) else code_page
