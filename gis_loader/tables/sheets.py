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
from gis_loader.values import SHOWN_CHOICES, column_key, sample
from translation import _, number

# What opens a compressed file, by its first bytes.
_DECOMPRESSORS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_NO_TABLES = {".md", ".pdf", ".html", ".doc", ".docx", ".xml", ".json"}
_NOTES = (".", "readme", "licen")
# An .xlsx or an .ods file is an archive too, which has one of these.
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "mimetype"}
_BROKEN = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, RuntimeError, EOFError, OSError)


def read_sheets(path: Path, sheet: str | None, encoding: str | None, expected: Iterable[str] = ()) -> list[Sheet]:
    """The sheets of a file that hold something.

    Args:
        path: The file.
        sheet: The one sheet, or file of an archive, that is wanted. None gives all the sheets.
        encoding: The encoding that the user set, or None to detect it.
        expected: Words that the file should hold, which help to detect its encoding. Default: none.
    """
    raw, sheet_within = unpacked(path, sheet)
    return sheets_in(raw, sheet_within, path, encoding, expected)


def sheets_in(raw: bytes, sheet: str | None, path: Path, encoding: str | None, expected: Iterable[str]) -> list[Sheet]:
    """The same, for a file that is already unpacked."""
    if raw.startswith((ZIP, OLD_EXCEL)):
        sheets = workbook_sheets(path, raw, sheet)
    else:
        sheets = [delimited_sheet(path, as_utf8(raw, path, encoding, expected))]

    filled = [each for each in sheets if each.head]
    if not filled:
        raise InputError(_("{path} is empty. Give a file with rows in it.").format(path=path))
    return filled


def unpacked(path: Path, sheet: str | None) -> tuple[bytes, str | None]:
    """A file's content, and `sheet` unless that was used up to choose among the files of an archive."""
    raw = read_bytes(path, MAX_TABLE_BYTES)
    try:
        for mark, opener in _DECOMPRESSORS.items():
            if raw.startswith(mark):
                with opener(io.BytesIO(raw)) as stream:
                    raw = stream.read(MAX_TABLE_BYTES + 1)
        if raw.startswith(ZIP):
            check_zip(path, MAX_TABLE_BYTES, raw)
            raw, sheet = _member(path, raw, sheet)
    except _BROKEN as error:
        message = _("{path} cannot be unpacked ({cause}). Save or download it again.")
        raise InputError(message.format(path=path, cause=error)) from None

    if len(raw) > MAX_TABLE_BYTES:
        message = _("{path} unpacks to more than the limit of {limit} bytes. Cut it down.")
        raise InputError(message.format(path=path, limit=number(MAX_TABLE_BYTES)))
    return raw, sheet


def _member(path: Path, raw: bytes, sheet: str | None) -> tuple[bytes, str | None]:
    """What `unpacked` gives for a zip: the table that `sheet` names, or the only one."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if not _WORKBOOK_MEMBERS.isdisjoint(archive.namelist()):
            return raw, sheet

        tables = [name for name in dict.fromkeys(archive.namelist()) if _may_be_a_table(name)]
        named = [sheet] if sheet in tables else [name for name in tables if _answers_to(name, sheet)]
        if len(named) == 1:
            return archive.read(named[0]), None
        if len(tables) == 1:
            return archive.read(tables[0]), sheet

    details = {"path": path, "tables": sample(tables, SHOWN_CHOICES)}
    message = _("{path} must hold one table, or `sheet` must name one. It has: {tables}.").format_map(details)
    without_study = _("{path} must hold one table. It has: {tables}.").format_map(details)
    if tables:
        raise ChoiceError(message, tables, before_study=without_study)
    raise InputError(message, before_study=without_study)


def _may_be_a_table(member: str) -> bool:
    file = PurePosixPath(member)
    is_folder = member.endswith("/")
    return not (is_folder or file.name.lower().startswith(_NOTES) or file.suffix.lower() in _NO_TABLES)


def _answers_to(member: str, name: str | None) -> bool:
    """A file of an archive may be named with or without its folder and its extension."""
    file = PurePosixPath(member)
    return column_key(name) in map(column_key, (member, file.name, file.stem))
