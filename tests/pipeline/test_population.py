"""Residents from a raster, and how `init` tells one from a raster of heights."""

import sys
import tomllib

import numpy as np
import pytest
import rasterio
import shapely
from geopandas import GeoSeries
from pyproj import Transformer
from support.extracts import write_extract
from support.towns import CRS, EAST, NORTH

from gis_loader.errors import InputError
from gis_loader.population import read_population
from pipeline.errors import StudyError
from pipeline.running.runner import run_stages
from pipeline.running.workspace import in_workspace
from pipeline.study.guesses import propose

TICKS = range(0, 2001, 500)
STREETS = [("highway=residential", *((x, y) for x in TICKS)) for y in TICKS]
STREETS += [("highway=residential", *((x, y) for y in TICKS)) for x in TICKS]
FLATS = ("building=apartments building:levels=9", (10, 10), (90, 10), (90, 90), (10, 90), (10, 10))
EXTENT = GeoSeries([shapely.box(EAST, NORTH, EAST + 2000, NORTH + 2000)], crs=CRS)
HILL = 40 + np.add.outer(np.arange(20), np.arange(20))
PATCHES = np.random.default_rng(0).choice([0, 0, 3.5, 80], (20, 20))


def write_raster(path, values, *, crs=CRS, cell=100, nodata=None):
    """The raster's middle is the town's."""
    x, y = Transformer.from_crs(CRS, crs, always_xy=True).transform(EAST + 1000, NORTH + 1000)
    height, width = values.shape
    corner = rasterio.Affine(cell, 0, x - cell * width / 2, 0, -cell, y + cell * height / 2)
    with rasterio.open(path, "w", "GTiff", width, height, 1, crs, corner, "float32", nodata) as file:
        file.write(values.astype("float32"), 1)
    return path


def population(path, most_zones=3000):
    return read_population(path, EXTENT, least_side_m=150, most_zones=most_zones)


@pytest.mark.parametrize(("crs", "cell"), [(CRS, 100), ("ESRI:54009", 100), ("EPSG:4326", 1 / 1200)])
def test_the_citys_residents_are_kept_in_any_system(tmp_path, crs, cell):
    values = np.zeros((200, 200))
    values[95:105, 95:105] = 2.5
    values[100, 95:100] = 9999, np.nan, -200, 3e38, np.inf
    values[:20] = 1000
    path = write_raster(tmp_path / "a.tif", values, crs=crs, cell=cell, nodata=9999)

    for most_zones in (3000, 5):
        zones = population(path, most_zones).zones
        assert 1 < len(zones) <= most_zones
        assert zones["residents"].sum() == 95 * 2.5
        middle = np.average(shapely.get_coordinates(zones.centroid), axis=0, weights=zones["residents"])
        assert middle == pytest.approx((EAST + 1000, NORTH + 1000), abs=100)


def test_rasters_that_cannot_be_used(tmp_path, monkeypatch):
    path = write_raster(tmp_path / "a.tif", np.full((20, 20), -1))
    with pytest.raises(InputError, match="no residents where the streets are"):
        population(path)
    with pytest.raises(InputError, match="does not cover the streets"):
        read_population(path, EXTENT.translate(9000), least_side_m=150, most_zones=9)

    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(InputError, match="cannot be read as a raster"):
        population(path)

    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(InputError, match="pip install rasterio"):
        population(path)


def proposed(folder, name, values):
    paths = [write_extract(folder / "town.osm", [*STREETS, FLATS]), write_raster(folder / name, values)]
    return propose(paths, "town", folder / "town.toml", None).text()


@pytest.mark.parametrize(
    ("name", "values", "section", "unsure"),
    [
        ("ury_ppp_2020.tif", PATCHES, "zones", False),
        ("tile.tif", PATCHES, "zones", True),
        ("population.tif", HILL, "zones", True),
        ("ury_ppp_2020.tif", np.exp(np.indices((20, 20))[1] / 2.4) / 10, "zones", False),
        ("dem.tif", HILL, "slope", False),
        ("tile.tif", HILL, "slope", True),
        ("tile.tif", HILL + 2500, "slope", False),
        ("tile.tif", HILL - 50, "slope", False),
    ],
)
def test_init_tells_residents_from_heights(tmp_path, name, values, section, unsure):
    text = proposed(tmp_path, name, values)
    study = tomllib.loads(text)
    assert study.keys() & {"zones", "slope", "demand"} == {section, "demand"}
    assert list(study[section].values()) == [name]
    assert ("Unsure" in text) == unsure


@pytest.mark.parametrize(("name", "values"), [("tile.tif", np.full((20, 20), 7)), ("population.tif", HILL + 2500)])
def test_init_asks_where_it_cannot_tell(tmp_path, name, values):
    with pytest.raises(StudyError, match="residents of each cell, or heights"):
        proposed(tmp_path, name, values)


def test_residents_are_scaled_and_kept_to_the_boundary(town):
    write_extract(town.folder / "town.osm", [*STREETS, FLATS])
    write_raster(town.folder / "people.tif", np.full((20, 20), 3))
    raster = '[zones]\npath = "people.tif"\n'

    def residents(sections):
        start = f'name = "{town.name}"\n[streets]\npath = "town.osm"\n[plan]\nbudgets_km = [1]\n'
        town.file.write_text(start + sections)
        in_workspace(town.file, town.out, lambda workspace: run_stages(workspace, ["load"], force=False, named=False))
        return town.value("SELECT sum(residents) FROM zones")

    assert residents(f"{raster}[demand]") == 1200
    assert residents(f"{raster}[demand]\npopulation = 5000") == pytest.approx(5000)
    assert residents("[demand]\npopulation = 700") == pytest.approx(700)

    # The boundary is the town's southern and western streets. Of the 100 squares of 200 m, 19 lie along them.
    edge = shapely.LineString([(EAST, NORTH + 2000), (EAST, NORTH), (EAST + 2000, NORTH)]).buffer(10)
    GeoSeries([edge], crs=CRS).to_file(town.folder / "edge.gpkg")
    assert residents(f'{raster}[demand]\n[boundary]\npath = "edge.gpkg"') == 19 * 4 * 3
