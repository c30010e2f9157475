"""A town of two streets, and the lines that a planner draws on it."""

import geopandas
import pytest
import shapely

from support.towns import CRS, EAST, NORTH, line, square, write_layer

QUICK = "\niterations = 3"


@pytest.fixture
def fork(town):
    """Ten trips ride East, and four North. Each street has four blocks of 100 m."""
    east, north = (
        [line((a * n, b * n), (a * (n + 100), b * (n + 100))) for n in range(0, 400, 100)] for a, b in ((1, 0), (0, 1))
    )
    town.streets(east + north, name=["EAST"] * 4 + ["NORTH"] * 4)
    town.zones(A=square(0, 0), B=square(400, 0), C=square(0, 400))
    town.trips(("A", "B", 10), ("A", "C", 4))
    town.write(plan="budgets_km = [0.4]" + QUICK)
    return town


def drawn(town, section, *shapes, more=""):
    write_layer(town.folder / f"{section}.gpkg", shapes)
    return f'[{section}]\npath = "{section}.gpkg"\n{more}\n'


def in_degrees(*points):
    """A point or a line of a town, as the QGIS plugin sends it."""
    shape = line(*points) if points[1:] else shapely.Point(points[0])
    placed = geopandas.GeoSeries([shape], crs=CRS).translate(EAST, NORTH)
    return placed.to_crs("EPSG:4326").iloc[0].wkt
