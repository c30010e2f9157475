"""Tells OpenStreetMap's own files from others, without loading a GIS library."""

import bz2
import gzip
import io
import json
import re
import zlib
from pathlib import Path
from typing import NamedTuple

_OSM_NAME = re.compile(r"\.(pbf|(osm|osh|osc|o5m|o5c|opl)(\.xml|\.json)?(\.gz|\.bz2)?)$", re.IGNORECASE)
_CHANGE_NAME = re.compile(r"\.(osc|o5c)(\.(xml|pbf|opl))?(\.gz|\.bz2)?$", re.IGNORECASE)
_CHANGE_CONTENT = re.compile(rb"<osmChange|<action type=|\A...o5c2", re.DOTALL)
# Overpass and the OpenStreetMap website save files under names such as export.json, interpreter and map.
_VAGUE_SUFFIXES = {"", ".json", ".geojson", ".xml", ".txt", ".gz", ".bz2"}
_COMPRESSIONS = {b"\x1f\x8b": "gz", b"BZh": "bz2"}
_HEAD_BYTES = 4096
# How a file of each syntax starts.
_STARTS = {
    "pbf": rb"\A.{6}OSMHeader",
    "o5m": rb"\A\xff\xe0\x04o5[mc]2",
    "opl": rb"\A(#[^\n]*\n)*[nwr]-?\d+ [vdxTN]",
    "json": rb'\A\s*\{(?!.*"features"\s*:).*"elements"\s*:\s*\[',
    "osm": rb"\A\s*(<[?!][^>]*>\s*)*<osm(Change)?[\s>]",
}


class Format(NamedTuple):
    """A file's syntax and compression, as osmium names them, and whether it lists changes and not a map."""

    syntax: str | None
    compression: str | None
    is_change: bool

    @property
    def for_osmium(self) -> str:
        """The name that osmium reads it by. A file of no known syntax is tried as XML, for the parser's message."""
        return ".".join(filter(None, (self.syntax or "osm", self.compression)))


def is_osm_file(path: Path) -> bool:
    """Whether a file is in one of OpenStreetMap's own formats, by its name or, if that does not say, by its start."""
    if _OSM_NAME.search(path.name):
        return True
    try:
        return path.suffix.lower() in _VAGUE_SUFFIXES and path.is_file() and format_of(path).syntax is not None
    except (OSError, EOFError, ValueError, zlib.error):
        return False


def format_of(path: Path) -> Format:
    """The format by the file's first bytes, since a browser may unpack a download and keep its name."""
    with opened(path) as file:
        head = file.read(_HEAD_BYTES)
    encoding = json.detect_encoding(head)
    if encoding in {"utf-8-sig", "utf-16"}:
        head = head.decode(encoding, "ignore").encode()

    syntax = next((name for name, start in _STARTS.items() if re.search(start, head, re.DOTALL)), None)
    is_change = _CHANGE_NAME.search(path.name) or _CHANGE_CONTENT.search(head)
    return Format(syntax, _compression(path), bool(is_change))


def opened(path: Path) -> io.BufferedIOBase:
    """The file's bytes, unpacked if it is compressed."""
    compression = _compression(path)
    if compression == "gz":
        return gzip.open(path)
    return bz2.open(path) if compression == "bz2" else path.open("rb")


def _compression(path: Path) -> str | None:
    with path.open("rb") as file:
        start = file.read(3)
    return next((name for mark, name in _COMPRESSIONS.items() if start.startswith(mark)), None)
