"""What GDAL lets pass in a shapefile: missing parts, cut-off files and wrong encodings."""

import codecs
import re
import shutil
import struct
from collections.abc import Callable
from pathlib import Path

from gis_loader.encodings import detect, is_utf8, known_encoding
from gis_loader.errors import InputError
from gis_loader.files import MAX_FEATURES, existing, shapefile_parts

# Latin-1 gives every byte a character, so text read in it can be decoded again once the encoding is known.
RAW_ENCODING = "ISO-8859-1"
_HEADER_BYTES = 100
# dBase's marks for code pages. 0x57 is left out: programs write it whatever the text.
_DBF_CODE_PAGES = {
    0x01: "cp437", 0x02: "cp850", 0x03: "cp1252", 0x13: "cp932", 0x1F: "cp852", 0x26: "cp866",
    0x4D: "gbk", 0x4E: "cp949", 0x4F: "cp950", 0x50: "cp874", 0x58: "cp1252", 0x59: "cp1252",
    0x64: "cp852", 0x65: "cp866", 0x66: "cp865", 0x67: "cp861", 0x6A: "cp737", 0x6B: "cp857",
    0x78: "cp950", 0x79: "cp949", 0x7A: "gbk", 0x7B: "cp932", 0x7C: "cp874", 0x7D: "cp1255",
    0x7E: "cp1256", 0xC8: "cp1250", 0xC9: "cp1251", 0xCA: "cp1254", 0xCB: "cp1253", 0xCC: "cp1257",
}  # fmt: skip


def checked_copy(path: Path, shown: Path, folder: Path) -> Path:
    """Copy a whole shapefile into `folder` under plain names, where GDAL may rebuild a missing index."""
    parts = shapefile_parts(path)
    for extension, part in parts.items():
        with existing(part).open("rb") as file:
            header, size = file.read(_HEADER_BYTES), part.stat().st_size
        if extension in {".shp", ".shx", ".dbf"} and _declared_bytes(extension, header, shown) > size:
            raise InputError(f"{shown}: {part.name} is cut off after {size:,} bytes. Copy or download it again.")
        shutil.copyfile(part, folder / f"{path.stem}{extension}")
    if ".dbf" in parts and (shapes := _count_shapes(parts)) != (records := _dbf_header(parts[".dbf"])[0]):
        raise InputError(
            f"{shown} has {shapes:,} shapes, but {parts['.dbf'].name} has {records:,} records, so values would land on "
            "the wrong features. Was the .dbf edited in a spreadsheet? Get the whole layer again."
        )
    return folder / f"{path.stem}.shp"


def _count_shapes(parts: dict[str, Path]) -> int:
    if ".shx" in parts:
        with parts[".shx"].open("rb") as index:
            return (2 * int(struct.unpack(">24xI", index.read(28))[0]) - _HEADER_BYTES) // 8
    content, shapes, place = parts[".shp"].read_bytes(), 0, _HEADER_BYTES
    while place + 8 <= len(content):
        shapes, place = shapes + 1, place + 8 + 2 * struct.unpack_from(">I", content, place + 4)[0]
    return shapes


def _dbf_header(path: Path) -> tuple[int, int]:
    """The number of records, and the mark of their code page."""
    with path.open("rb") as table:
        return struct.unpack("<4xI21xB", table.read(30))


def _declared_bytes(extension: str, header: bytes, shown: Path) -> int:
    if len(header) < (32 if extension == ".dbf" else _HEADER_BYTES):
        return _HEADER_BYTES
    if extension != ".dbf":
        return 2 * int(struct.unpack(">I", header[24:28])[0])
    records, start, width = struct.unpack("<IHH", header[4:12])
    if records > MAX_FEATURES:
        raise InputError(f"{shown} declares {records:,} features, past the limit of {MAX_FEATURES:,}. Cut it down.")
    return int(start + records * width)


def text_decoder(path: Path, shown: Path, texts: set[str], encoding: str | None) -> Callable[[str], str]:
    """Reads text that came in RAW_ENCODING. The setting decides, then valid UTF-8, then the file, then detection."""
    accented = sorted(text.encode(RAW_ENCODING) for text in texts if not text.isascii())
    if encoding:
        chosen = known_encoding(encoding, shown)
    elif sum(map(is_utf8, accented)) * 2 >= len(accented):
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
                raise InputError(f"{shown}: the text {raw[:40]!r} is not {encoding}. Correct `encoding`.") from None
            return raw.decode(detect(raw, shown), "replace")

    return read


def _declared_code_page(path: Path) -> str | None:
    mark = path.with_suffix(".cpg")
    name = mark.read_text("ascii", "ignore").strip() if mark.exists() else ""
    name = re.sub(r"^(ISO)?[-_ ]?8859[-_]?(\d+)$", r"iso8859-\2", name, flags=re.IGNORECASE)
    try:
        name = codecs.lookup(re.sub(r"^(ANSI |OEM )?(\d{3,4})$", r"cp\2", name)).name
    except (LookupError, ValueError):
        table = path.with_suffix(".dbf")
        return _DBF_CODE_PAGES.get(_dbf_header(table)[1]) if table.exists() else None
    return None if name.startswith(("utf", "ascii")) else name
