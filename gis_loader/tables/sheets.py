"""Opens a table, whatever its format and however it is packed. The content decides, not the extension."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path, PurePosixPath
from typing import Any

from gis_loader.encodings import as_utf8
from gis_loader.errors import ChoiceError, InputError
from gis_loader.files import MAX_TABLE_BYTES, check_zip, read_bytes
from gis_loader.tables.delimited import delimited_sheet
from gis_loader.tables.rows import Sheet
from gis_loader.tables.workbooks import OLD_EXCEL, ZIP, workbook_sheets
from gis_loader.values import column_key, sample

_STREAMS: dict[bytes, Callable[[io.BytesIO], Any]] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_NO_TABLES = {".md", ".pdf", ".html", ".doc", ".docx", ".xml", ".json"}
_BROKEN = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, RuntimeError, EOFError, OSError)


def read_sheets(path: Path, sheet: str | None, encoding: str | None, expected: Iterable[str] = ()) -> list[Sheet]:
    """The sheets that hold something, or the one named."""
    return sheets_in(*unpacked(path, sheet), path, encoding, expected)


def sheets_in(raw: bytes, sheet: str | None, path: Path, encoding: str | None, expected: Iterable[str]) -> list[Sheet]:
    """The same, for a file that is already unpacked."""
    if raw.startswith((ZIP, OLD_EXCEL)):
        sheets = workbook_sheets(path, raw, sheet)
    else:
        sheets = [delimited_sheet(path, as_utf8(raw, path, encoding, expected))]
    if not any(sheet.head for sheet in sheets):
        raise InputError(f"{path} is empty. Give a file with rows in it.")
    return [sheet for sheet in sheets if sheet.head]


def unpacked(path: Path, sheet: str | None) -> tuple[bytes, str | None]:
    """A file's content, and `sheet` unless that was used up to choose among the files of an archive."""
    raw = read_bytes(path, MAX_TABLE_BYTES)
    try:
        for mark, opener in _STREAMS.items():
            if raw.startswith(mark):
                with opener(io.BytesIO(raw)) as stream:
                    raw = stream.read(MAX_TABLE_BYTES + 1)
        if raw.startswith(ZIP):
            check_zip(path, MAX_TABLE_BYTES, raw)
            raw, sheet = _member(path, raw, sheet)
    except _BROKEN as error:
        raise InputError(f"{path} cannot be unpacked ({error}). Save or download it again.") from None
    if len(raw) > MAX_TABLE_BYTES:
        raise InputError(f"{path} unpacks to more than the limit of {MAX_TABLE_BYTES:,} bytes. Cut it down.")
    return raw, sheet


def _member(path: Path, raw: bytes, sheet: str | None) -> tuple[bytes, str | None]:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            return raw, sheet
        files = {name: PurePosixPath(name) for name in archive.namelist() if not name.endswith("/")}
        tables = [
            name
            for name, file in files.items()
            if not file.name.lower().startswith((".", "readme", "licen")) and file.suffix.lower() not in _NO_TABLES
        ]
        named = [name for name in tables if name == sheet] or [
            name for name in tables if column_key(sheet) in map(column_key, (name, files[name].name, files[name].stem))
        ]
        if len(named or tables) != 1:
            message = f"{path} must hold one table, or `sheet` must name one. It has: {sample(tables, 30)}."
            raise ChoiceError(message, tables) if tables else InputError(message)
        return archive.read((named or tables)[0]), None if named else sheet
