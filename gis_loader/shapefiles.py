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


def checked_copy(path: Path, shown: Path, folder: Path) -> Path:
    """Copy a whole shapefile into `folder` under plain names, where GDAL may rebuild a missing index."""
    parts = shapefile_parts(path)
    for extension, part in parts.items():
        with existing(part).open("rb") as file:
            header, size = file.read(_HEADER_BYTES), part.stat().st_size
        if extension in {".shp", ".shx", ".dbf"} and _declared_bytes(extension, header, shown) > size:
            raise InputError(f"{shown}: {part.name} is cut off after {size:,} bytes. Copy or download it again.")
        shutil.copyfile(part, folder / f"{path.stem}{extension}")
    return folder / f"{path.stem}.shp"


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
    """Reads text that came in RAW_ENCODING. The setting decides, then valid UTF-8, then the .cpg, then detection."""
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
    try:
        name = codecs.lookup(re.sub(r"^(ANSI |OEM )?(\d{3,4})$", r"cp\2", name)).name
    except (LookupError, ValueError):
        return None
    return None if name.startswith(("utf", "ascii")) else name
