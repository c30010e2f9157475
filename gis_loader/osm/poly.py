"""The .poly files of Osmosis, in which extracts' outlines are published."""

from pathlib import Path

import numpy as np
import shapely

from gis_loader.encodings import decode
from gis_loader.errors import InputError
from gis_loader.files import MAX_FILE_BYTES, read_bytes
from gis_loader.geometries import POLYGONS, Geometries, collected

_LEAST_POINTS = 3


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
                raise InputError(f"{path}, line {number}: the ring {label!r} has under three points. Correct it.")
            rings.append((shapely.make_valid(shapely.Polygon(points)), label.startswith("!")))
            label = None
            points = []

    if " ".join(lines).upper().split()[-2:] != ["END", "END"]:
        raise InputError(f"{path} is cut off: each ring, and then the file, must close with END. Download it again.")
    return rings


def _point(path: Path, number: int, line: str) -> tuple[float, float]:
    try:
        longitude, latitude = map(float, line.split())
    except ValueError:
        raise InputError(
            f"{path}, line {number}: {line[:60]!r} must be a longitude and a latitude, such as 10.75 59.91."
        ) from None
    return longitude, latitude
