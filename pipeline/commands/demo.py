"""`demo`: a generated town, through the same stages as a real one."""

from pathlib import Path

import numpy as np
import pyogrio
import shapely
from numpy.typing import NDArray
from openpyxl import Workbook

from pipeline.commands.run import run
from pipeline.console import say

CRS, CORNER = "EPSG:32721", (500_000, 6_300_000)
WIDTH_M, HEIGHT_M, BLOCK_M, ZONE_BLOCKS = 6000, 4200, 200, 3
BRIDGES_AT_M = (1200, 3200, 4800)
FOOTBRIDGE_AT_M = 2400
FOOTBRIDGE_COST = 500_000
CENTRES = ((3100, 2900, 5.0), (1300, 900, 2.5), (4900, 1000, 2.0))

STUDY = """\
# A generated town: nothing here is real. Change a setting, and run `ciclovias run` on this file.
name = "demo"
credits = "A generated town: its streets, zones, trips, prices and values are not real."

[streets]
path = "streets.shp"
name = "name"

[[streets.rules]]
where = { name = "*" }
stress = 2    # the level of traffic stress, from 1 to 4

[[streets.rules]]
where = { name = ["Diagonal *", "Rambla *", "Calle 4", "Calle 16"] }
stress = 3

[[streets.rules]]
where = { name = "Avenida del Puente *" }
stress = 4

[zones]
path = "zones.shp"
id = "zone"

[trips]
path = "trips.xlsx"    # a square matrix, origins in rows
days = 1    # the file holds one day, so flows are riders a day

# What may be built. Every penalty and price is an assumption.
[[treatments]]
name = "track"    # separated from the traffic
where = { stress = [3, 4] }

[[treatments]]
name = "calming"    # slower and less traffic
where = { stress = 2 }
penalty = 1.15    # riding then costs this times the length
build_cost = 0.2    # metres of budget for a metre

[crossings]
by_stress = { 3 = 80, 4 = 300 }    # metres of riding, to cross a road of that stress with no signals
treated_m = 25    # the same once a crossing is built
build_m = 400    # the metres of budget that one uses

[candidates]    # a footbridge that does not exist yet
path = "footbridge.shp"
name = "name"
cost = "cost"

[appraisal]    # these values are invented, and are no guide to your country's
value_of_hour = 5
value_of_life = 1_000_000    # of a statistical life
value_of_tonne = 50    # of CO2
upkeep = 0.01    # a share of the cost of building, each year

[plan]
budgets_km = [5, 10, 20]    # of track, or what else that money buys
cost_per_km = 500_000
currency = "$"
min_piece_m = 500
seconds = 15
share = 0.95    # stop once a plan is proved to achieve 95 % of the best possible saving
"""


def demo(out: Path | None) -> None:
    """Generate the town beside its results, unless it is there, and run it."""
    out = out or Path("out") / "demo"
    study_file = out / "input" / "demo.toml"
    if not study_file.exists():
        write_town(study_file.parent)
        study_file.write_text(STUDY, encoding="utf-8")
    say(f"This town is generated, not real. Its files and its study are in {study_file.parent}.")
    run(study_file, out)


def write_town(folder: Path) -> None:
    """Streets as long uncut lines, a river with three bridges and room for a fourth, zones and their trips."""
    folder.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(2016)
    town = shapely.Polygon([_edge(angle) for angle in np.linspace(0, 2 * np.pi, 90, endpoint=False)])
    river = shapely.LineString([(x, 1900 + 330 * np.sin(x / 900) + x / 25) for x in range(-500, WIDTH_M + 600, 100)])
    land = town.difference(river.buffer(110))
    streets = {f"Calle {y // BLOCK_M}": _lay((0, y), (WIDTH_M, y), land) for y in range(BLOCK_M, HEIGHT_M, BLOCK_M)}
    for x in range(BLOCK_M, WIDTH_M, BLOCK_M):
        bridge = x in BRIDGES_AT_M
        streets[f"Avenida {'del Puente ' * bridge}{x // BLOCK_M}"] = _lay(
            (x, 0), (x, HEIGHT_M), town if bridge else land
        )
    streets["Diagonal Norte"] = _lay((900, 4150), (5200, 2050), land)
    streets["Diagonal Sur"] = _lay((330, 1700), (2900, 130), land)
    streets |= {
        f"Rambla {bank}": river.offset_curve(side).intersection(town) for bank, side in (("Norte", 125), ("Sur", -125))
    }
    _write(
        folder / "streets.shp", "name", {name: line for name, line in streets.items() if line.length}, "MultiLineString"
    )

    footbridge = _lay((FOOTBRIDGE_AT_M, 0), (FOOTBRIDGE_AT_M, HEIGHT_M), river.buffer(125))
    _write(folder / "footbridge.shp", "name", {"Pasarela": footbridge}, "LineString", cost=FOOTBRIDGE_COST)

    side = ZONE_BLOCKS * BLOCK_M
    squares = [
        shapely.box(x, y, x + side, y + side) for y in range(-50, HEIGHT_M, side) for x in range(-50, WIDTH_M, side)
    ]
    areas = [area for area in shapely.get_parts(shapely.intersection(squares, land)) if area.area > side**2 / 8]
    zones = {f"{number:03}": area for number, area in enumerate(areas, 1)}
    _write(folder / "zones.shp", "zone", zones, "Polygon")

    centre = shapely.get_coordinates(shapely.centroid(areas))
    homes = shapely.area(areas) / side**2 * random.lognormal(0, 0.4, len(areas))
    jobs = 0.15 + sum(pull * np.exp(-(np.hypot(*(centre - (x, y)).T) ** 2) / 600**2) for x, y, pull in CENTRES)
    one_way = np.outer(homes, jobs) * np.exp(-np.linalg.norm(centre[:, None] - centre, axis=2) / 2500)
    matrix = random.poisson(6 * (one_way + one_way.T))
    book = Workbook(write_only=True)
    sheet = book.create_sheet("Trips")
    for row in (["Bicycle trips a day (generated)"], ["From / to", *zones, "Total"]):
        sheet.append(row)
    for zone, trips in zip(zones, matrix.tolist(), strict=True):
        sheet.append([zone, *trips, sum(trips)])
    book.save(folder / "trips.xlsx")


def _edge(angle: float) -> tuple[float, float]:
    reach = 0.93 + 0.05 * np.sin(3 * angle + 1) + 0.025 * np.sin(7 * angle)
    x, y = np.sign([np.cos(angle), np.sin(angle)]) * np.abs([np.cos(angle), np.sin(angle)]) ** 0.7 * reach
    return WIDTH_M / 2 * (1 + x), HEIGHT_M / 2 * (1 + y)


def _lay(start: tuple[int, int], end: tuple[int, int], ground: shapely.Geometry) -> shapely.Geometry:
    return shapely.LineString([start, end]).intersection(ground)


def _bend(points: NDArray[np.float64]) -> NDArray[np.float64]:
    x, y = points.T
    bent: NDArray[np.float64] = np.column_stack((x + 90 * np.sin(y / 1100), y + 70 * np.sin(x / 1400 + 1))) + CORNER
    return bent


def _write(path: Path, column: str, features: dict[str, shapely.Geometry], kind: str, **figures: float) -> None:
    shapes = shapely.to_wkb(shapely.transform(shapely.segmentize(list(features.values()), 97), _bend))
    values = [np.array(list(features), object), *(np.full(len(features), figure) for figure in figures.values())]
    pyogrio.raw.write(str(path), shapes, values, [column, *figures], crs=CRS, geometry_type=kind, encoding="UTF-8")
