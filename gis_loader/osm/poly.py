"""The .poly files of Osmosis, in which extracts' outlines are published."""

from pathlib import Path

import numpy as np
import shapely

from gis_loader.encodings import decode
from gis_loader.errors import InputError
from gis_loader.files import MAX_FILE_BYTES, read_bytes
from gis_loader.geometries import POLYGONS, Geometries, collected
from translation import _

_LEAST_POINTS = 3
_SHOWN_LETTERS = 60


def read_poly(path: Path, encoding: str | None) -> tuple[str, Geometries, dict[str, list[str]]]:
    """The coordinate system, the one area and its name. A ring whose name starts with `!` is a hole."""
    name, *lines = decode(read_bytes(path, MAX_FILE_BYTES), path, encoding).splitlines() or [""]
    rings = _rings(path, lines)

    # From the largest down, so that an island in a hole stays, whatever the order in the file.
    area = shapely.Polygon()
    for ring, is_hole in sorted(rings, key=lambda ring: -ring[0].area):
        area = area.difference(ring) if is_hole else area.union(ring)
    return "EPSG:4326", collected(np.array([area]), POLYGONS), {"name": [name.strip()]}


def _rings(path: Path, lines: list[str]) -> list[tuple[shapely.Geometry, bool]]:
    """Each ring, and whether it is a hole. `lines` are those after the first, which is the area's name."""
    rings = []
    label = None
    points: list[tuple[float, float]] = []
    for number, line in enumerate(map(str.strip, lines), 2):
        if not line:
            continue
        if line.upper() != "END":
            if label is None:
                label = line
            else:
                points.append(_point(path, number, line))
        elif label is not None:
            if len(points) < _LEAST_POINTS:
                message = _("{path}, line {line}: the ring {name!r} has under three points. Correct it.")
                raise InputError(message.format(path=path, line=number, name=label))
            rings.append((shapely.make_valid(shapely.Polygon(points)), label.startswith("!")))
            label = None
            points = []

    last_words = " ".join(lines).upper().split()[-2:]
    if last_words != ["END", "END"]:
        message = _("{path} is cut off: each ring, and then the file, must close with END. Download it again.")
        raise InputError(message.format(path=path))
    return rings


def _point(path: Path, number: int, line: str) -> tuple[float, float]:
    try:
        longitude, latitude = map(float, line.split())
    except ValueError:
        message = _("{path}, line {line}: {text!r} must be a longitude and a latitude, such as 10.75 59.91.")
        raise InputError(message.format(path=path, line=number, text=line[:_SHOWN_LETTERS])) from None
    return longitude, latitude
