"""Finding users' files, and refusing those past the limits before they are read."""

import hashlib
import io
import locale
import re
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from gis_loader.errors import InputError
from gis_loader.references import descriptions, pointed_to
from translation import _, number

MAX_FILE_BYTES = 2 * 1024**3
MAX_UNZIPPED_BYTES = 4 * 1024**3
MAX_EXTRACT_BYTES = 16 * 1024**3
MAX_FEATURES = 3_000_000
MAX_TABLE_BYTES = 2 * 1024**3
MAX_PAIRS = 5_000_000
MAX_CELLS = 10_000_000
MAX_LOCATED_ROWS = 20_000_000
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
# The files that hold the rest of a layer's data, by the extension of the file that is named.
_COMPANIONS = {
    ".tab": (".dat", ".map", ".dbf"),
    ".mif": (".mid",),
    ".mid": (".mif",),
    ".gml": (".xsd",),
    ".csv": (".prj",),
}
_GDAL_SYNTAX = re.compile(r"[!;?#]")


def existing(path: Path, most_bytes: int = MAX_FILE_BYTES) -> Path:
    """Check that a file is there and not too large, and give its true path.

    Args:
        path: The file. If it is missing, the only file whose name differs in letter case alone stands for it.
        most_bytes: The largest size that is accepted. Default: 2 GiB.
    """
    try:
        if not path.exists() and path.parent.is_dir():
            namesakes = [other for other in path.parent.iterdir() if other.name.lower() == path.name.lower()]
            path = namesakes[0] if len(namesakes) == 1 else path
        size = path.stat().st_size
    except FileNotFoundError:
        message = _("{path} does not exist. Put the file there, or correct the path.")
        raise InputError(message.format(path=path)) from None
    except OSError as error:
        raise unreadable(path, error) from None

    if size > most_bytes:
        message = _("{path} has {size} bytes, past the limit of {limit}. Cut it down to the city.")
        raise InputError(message.format(path=path, size=number(size), limit=number(most_bytes)))
    return path


def unreadable(path: Path, error: OSError) -> InputError:
    """The error for a file that the system will not open."""
    message = _("{path} cannot be read: {cause}. Check the path and its permissions.")
    return InputError(message.format(path=path, cause=error.strerror))


def read_bytes(path: Path, most_bytes: int) -> bytes:
    """The whole of a file that is within the limit."""
    try:
        return existing(path, most_bytes).read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None


def shapefile_parts(path: Path) -> dict[str, Path]:
    """The files of a shapefile that are there, by lower-case extension."""
    beside = [other for other in sorted(path.parent.iterdir()) if other.stem.lower() == path.stem.lower()]
    # Of two names that differ only in case, the exact one is sorted last, and so is the one kept.
    beside.sort(key=lambda other: other.stem == path.stem)
    return {other.suffix.lower(): other for other in beside if other.suffix.lower() in SHAPEFILE_PARTS}


def sha256(path: Path) -> str:
    """The checksum of one file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def data_files(path: Path) -> list[Path]:
    """The files that hold the data at `path`, whichever of them it names."""
    if path.is_dir():
        return sorted(part for part in path.iterdir() if part.is_file())

    suffix = path.suffix.lower()
    if suffix in SHAPEFILE_PARTS:
        parts = shapefile_parts(path)
        if ".shp" in parts:
            return list(parts.values())

    # QGIS keeps a GeoPackage's edits in the -wal file for as long as it has the layer open.
    beside = [path.with_name(path.name + "-wal")]
    for extension in _COMPANIONS.get(suffix, ()):
        beside += dict.fromkeys([path.with_suffix(extension), path.with_suffix(extension.upper())])
    return [path, *(part for part in beside if part.is_file() and part.stat().st_size)]


def source_files(path: Path) -> list[Path]:
    """All that is read for `path`: its own files, those that describe it, and those that it points to."""
    found: dict[Path, None] = {}
    waiting = [path]
    while waiting:
        for part in _with_descriptions(waiting.pop()):
            if part not in found:
                found[part] = None
                waiting += [target for target in pointed_to(part) if target.exists()]
    return list(found)


def _with_descriptions(path: Path) -> list[Path]:
    # An Esri grid is a folder, which may be named by a file in it.
    path = path.parent if path.suffix.lower() == ".adf" else path
    if path.is_dir():
        return [part.resolve() for part in sorted(path.rglob("*")) if part.is_file()]
    return [part.resolve() for part in dict.fromkeys([*data_files(path), *descriptions(path)])]


def fingerprint(path: Path) -> str:
    """A checksum that changes whenever the data at `path` does, in any of the files that are read for it."""
    path = existing(path, MAX_EXTRACT_BYTES)
    try:
        return hashlib.sha256("".join(map(sha256, source_files(path))).encode()).hexdigest()
    except OSError as error:
        raise unreadable(path, error) from None


@contextmanager
def plainly_named(path: Path) -> Iterator[Path]:
    """A name for a file or folder in which GDAL's bindings will not take `!`, `;` and the like for syntax."""
    if not _GDAL_SYNTAX.search(str(path)):
        yield path
        return

    with tempfile.TemporaryDirectory() as scratch:
        for part in [path] if path.is_dir() else data_files(path):
            _give_second_name(part.resolve(), Path(scratch) / _GDAL_SYNTAX.sub("_", part.name))
        yield Path(scratch) / _GDAL_SYNTAX.sub("_", path.name)


def _give_second_name(path: Path, second: Path) -> None:
    """On Windows it is a copy, since only an administrator may make a symbolic link there."""
    if sys.platform != "win32":
        second.symlink_to(path)
    elif path.is_dir():
        shutil.copytree(path, second)
    else:
        shutil.copyfile(path, second)


@contextmanager
def utf8_file_names() -> Iterator[None]:
    """Within the block, a library written in C can open any path. Windows would read its UTF-8 as a code page."""
    if sys.platform != "win32":
        yield
        return

    before = locale.setlocale(locale.LC_CTYPE)
    locale.setlocale(locale.LC_CTYPE, ".UTF-8")
    try:
        yield
    finally:
        locale.setlocale(locale.LC_CTYPE, before)


def check_zip(path: Path, most_bytes: int, content: bytes | None = None) -> None:
    """Refuse an archive that unpacks to too much, or that names a place outside its folder.

    Args:
        path: The archive.
        most_bytes: The most that its files may add up to.
        content: The archive's bytes, if they are already read. Default: read them from `path`.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(content) if content else path) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        raise InputError(_("{path} is damaged or cut off. Save or download it again.").format(path=path)) from None

    size = sum(member.file_size for member in members)
    if size > most_bytes:
        message = _("{path} unzips to {size} bytes, past the limit of {limit}. Cut it down to the city.")
        raise InputError(message.format(path=path, size=number(size), limit=number(most_bytes)))

    for member in members:
        place = PurePosixPath(member.filename.replace("\\", "/"))
        if place.is_absolute() or ".." in place.parts:
            message = _("{path} holds {member!r}, which lies outside its folder. Zip the layer again.")
            raise InputError(message.format(path=path, member=member.filename))


def check_feature_count(path: Path, features: int) -> None:
    """Refuse a layer that has too many features, before they are read."""
    if features > MAX_FEATURES:
        message = _("{path} has {count} features, past the limit of {limit}. Cut it down to the city.")
        raise InputError(message.format(path=path, count=number(features), limit=number(MAX_FEATURES)))
