"""The other files that GDAL opens along with the one that it is given."""

import html
import re
from pathlib import Path

_RASTERS = {".tif", ".tiff", ".asc", ".bil", ".bip", ".bsq", ".flt", ".img", ".jp2", ".png", ".dem", ".xyz", ".hgt"}
_RASTERS |= {".vrt", ".nc", ".sdat", ".rst", ".grd", ".dat"}
_BESIDE_A_RASTER = (".prj", ".hdr", ".wld", ".tfw", ".tifw", ".j2w", ".pgw", ".blw", ".sgrd", ".rdc", ".ige")
_AFTER_A_RASTER = (".aux.xml", ".msk")
_SOURCE = re.compile(r"<(SourceFilename|SourceDataset|SrcDataSource)\b[^>]*>([^<]+)<", re.IGNORECASE)
# GDAL's ways to name a part of a file: /vsizip/tiles.zip/a.tif, NETCDF:"a.nc":height, CSV:a.csv.
_PREFIX = re.compile(r"^(/vsi\w+/|\w{2,}:)+")


def descriptions(path: Path) -> list[Path]:
    """The files beside `path` that give its place, its coordinate system, its blanks or its columns' types."""
    suffix = path.suffix.lower()
    beside = []
    if suffix in _RASTERS:
        beside = _with_extensions(path, _BESIDE_A_RASTER)
        beside += [path.with_name(path.name + ending) for ending in _AFTER_A_RASTER]
    elif suffix == ".csv":
        beside = _with_extensions(path, (".csvt",))
    return [other for other in beside if other.is_file()]


def _with_extensions(path: Path, extensions: tuple[str, ...]) -> list[Path]:
    return [path.with_suffix(spelling) for extension in extensions for spelling in (extension, extension.upper())]


def pointed_to(path: Path) -> list[Path]:
    """The files that a virtual raster or layer draws on; none for any other file."""
    if path.suffix.lower() != ".vrt":
        return []

    targets = []
    for _element, written in _SOURCE.findall(path.read_text(encoding="utf-8", errors="replace")):
        name = html.unescape(written).strip()
        name = name.split('"')[1] if '"' in name else _PREFIX.sub("", name)
        # A relative name counts from the file or from the working folder, as an attribute says.
        targets += [_file_holding(path.parent / name), _file_holding(Path(name).absolute())]
    return targets


def _file_holding(path: Path) -> Path:
    """The archive in which `path` lies, or else `path` itself."""
    return next((outer for outer in path.parents if outer.is_file()), path)
