"""The demo's town: a grid of streets, a river with three bridges and room for a fourth, zones, and their trips.

It is laid out in metres from its south-west corner. Its shapes are bent and moved onto the map as they are written.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyogrio
import shapely
from numpy.typing import NDArray
from openpyxl import Workbook

Shapes = dict[str, shapely.Geometry]


class Centre(NamedTuple):
    """A place with many jobs. `pull` is how many, beside the `JOBS_ANYWHERE` of every zone."""

    x_m: float
    y_m: float
    pull: float


CRS = "EPSG:32721"
CORNER = (500_000, 6_300_000)
WIDTH_M = 6000
HEIGHT_M = 4200
BLOCK_M = 200
ZONE_M = 3 * BLOCK_M
# So that the zones' edges do not run along streets.
ZONE_OFFSET_M = -50
# Lines get a point this often, so that they can bend. It is no divisor of a block, so few points fall on junctions.
POINT_EVERY_M = 97

# From the middle of the river to its bank, and to the road along it.
BANK_M = 110
RAMBLA_M = 125
BRIDGES_AT_M = (1200, 3200, 4800)
FOOTBRIDGE_AT_M = 2400
FOOTBRIDGE_COST = 500_000

SEED = 2016
CENTRES = (Centre(3100, 2900, 5.0), Centre(1300, 900, 2.5), Centre(4900, 1000, 2.0))
CENTRE_REACH_M = 600
JOBS_ANYWHERE = 0.15
HOMES_SPREAD = 0.4
TRIP_DECAY_M = 2500
TRIP_RATE = 6


def write_town(folder: Path) -> None:
    """Write streets.shp, footbridge.shp, zones.shp and trips.xlsx. They are the same every time."""
    folder.mkdir(parents=True, exist_ok=True)
    town = _outline()
    river = _river()
    land = town.difference(river.buffer(BANK_M))

    _write_layer(folder / "streets.shp", "name", _streets(town, river, land), "MultiLineString")

    footbridge = _line_on((FOOTBRIDGE_AT_M, 0), (FOOTBRIDGE_AT_M, HEIGHT_M), river.buffer(RAMBLA_M))
    _write_layer(folder / "footbridge.shp", "name", {"Pasarela": footbridge}, "LineString", cost=FOOTBRIDGE_COST)

    zones = _zones(land)
    _write_layer(folder / "zones.shp", "zone", zones, "Polygon")
    _write_matrix(folder / "trips.xlsx", list(zones), _trips(list(zones.values())))


def _outline() -> shapely.Geometry:
    """A rounded rectangle with a wavy edge."""
    corners = []
    for angle in np.linspace(0, 2 * np.pi, 90, endpoint=False):
        on_circle = np.array([np.cos(angle), np.sin(angle)])
        squarer = np.sign(on_circle) * np.abs(on_circle) ** 0.7
        waviness = 0.93 + 0.05 * np.sin(3 * angle + 1) + 0.025 * np.sin(7 * angle)
        x, y = squarer * waviness
        corners.append((WIDTH_M / 2 * (1 + x), HEIGHT_M / 2 * (1 + y)))
    return shapely.Polygon(corners)


def _river() -> shapely.LineString:
    """It winds from west to east, and reaches past the town at both ends."""
    return shapely.LineString([(x, 1900 + 330 * np.sin(x / 900) + x / 25) for x in range(-500, WIDTH_M + 600, 100)])


def _streets(town: shapely.Geometry, river: shapely.LineString, land: shapely.Geometry) -> Shapes:
    """Long lines by name. They are not cut at junctions, as in many real files."""
    streets = {}
    for y in range(BLOCK_M, HEIGHT_M, BLOCK_M):
        streets[f"Calle {y // BLOCK_M}"] = _line_on((0, y), (WIDTH_M, y), land)

    for x in range(BLOCK_M, WIDTH_M, BLOCK_M):
        if x in BRIDGES_AT_M:
            streets[f"Avenida del Puente {x // BLOCK_M}"] = _line_on((x, 0), (x, HEIGHT_M), town)
        else:
            streets[f"Avenida {x // BLOCK_M}"] = _line_on((x, 0), (x, HEIGHT_M), land)

    streets["Diagonal Norte"] = _line_on((900, 4150), (5200, 2050), land)
    streets["Diagonal Sur"] = _line_on((330, 1700), (2900, 130), land)
    streets["Rambla Norte"] = river.offset_curve(RAMBLA_M).intersection(town)
    streets["Rambla Sur"] = river.offset_curve(-RAMBLA_M).intersection(town)
    return {name: line for name, line in streets.items() if line.length}


def _line_on(start: tuple[int, int], end: tuple[int, int], ground: shapely.Geometry) -> shapely.Geometry:
    return shapely.LineString([start, end]).intersection(ground)


def _zones(land: shapely.Geometry) -> Shapes:
    """Squares cut to the land, without the slivers. Their ids have leading zeros, as census codes do."""
    squares = [
        shapely.box(x, y, x + ZONE_M, y + ZONE_M)
        for y in range(ZONE_OFFSET_M, HEIGHT_M, ZONE_M)
        for x in range(ZONE_OFFSET_M, WIDTH_M, ZONE_M)
    ]
    pieces = shapely.get_parts(shapely.intersection(squares, land))
    areas = [piece for piece in pieces if piece.area > ZONE_M**2 / 8]
    return {f"{number:03}": area for number, area in enumerate(areas, 1)}


def _trips(areas: list[shapely.Geometry]) -> NDArray[np.int64]:
    """A day's trips between the zones: from homes to jobs and back, fewer with distance."""
    random = np.random.default_rng(SEED)
    middles = shapely.get_coordinates(shapely.centroid(areas))
    homes = shapely.area(areas) / ZONE_M**2 * random.lognormal(0, HOMES_SPREAD, len(areas))

    jobs_of_centres = np.zeros(len(areas))
    for centre in CENTRES:
        away_m = np.hypot(middles[:, 0] - centre.x_m, middles[:, 1] - centre.y_m)
        jobs_of_centres += centre.pull * np.exp(-(away_m**2) / CENTRE_REACH_M**2)
    jobs = JOBS_ANYWHERE + jobs_of_centres

    apart_m = np.linalg.norm(middles[:, None] - middles, axis=2)
    to_work = np.outer(homes, jobs) * np.exp(-apart_m / TRIP_DECAY_M)
    return np.asarray(random.poisson(TRIP_RATE * (to_work + to_work.T)))


def _write_matrix(path: Path, zone_ids: list[str], trips: NDArray[np.int64]) -> None:
    """A sheet with a title and a column of totals, as planners' sheets have."""
    book = Workbook(write_only=True)
    sheet = book.create_sheet("Trips")
    sheet.append(["Bicycle trips a day (generated)"])
    sheet.append(["From / to", *zone_ids, "Total"])
    for zone_id, row in zip(zone_ids, trips.tolist(), strict=True):
        sheet.append([zone_id, *row, sum(row)])
    book.save(path)


def _write_layer(path: Path, name_column: str, features: Shapes, geometry_type: str, **figures: float) -> None:
    """Write shapes with their names. Each of the `figures` is a column with one value for all."""
    with_more_points = shapely.segmentize(list(features.values()), POINT_EVERY_M)
    shapes = shapely.to_wkb(shapely.transform(with_more_points, _bent_onto_map))

    columns = {name_column: np.array(list(features), object)}
    for column, figure in figures.items():
        columns[column] = np.full(len(features), figure)

    pyogrio.raw.write(
        str(path), shapes, list(columns.values()), list(columns), crs=CRS, geometry_type=geometry_type, encoding="UTF-8"
    )


def _bent_onto_map(points: NDArray[np.float64]) -> NDArray[np.float64]:
    x, y = points.T
    bent = np.column_stack((x + 90 * np.sin(y / 1100), y + 70 * np.sin(x / 1400 + 1)))
    on_map: NDArray[np.float64] = bent + CORNER
    return on_map
