import sys

import numpy as np
import pytest
import shapely
from geopandas import GeoSeries
from support.rasters import write_raster
from support.towns import CRS, EAST, NORTH

from gis_loader.errors import InputError
from gis_loader.population import read_population

EXTENT = GeoSeries([shapely.box(EAST, NORTH, EAST + 2000, NORTH + 2000)], crs=CRS)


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
