import numpy as np
import pytest
import shapely
from geopandas import GeoSeries
from support.extracts import write_extract
from support.rasters import FLATS, STREETS, write_raster
from support.towns import CRS, EAST, NORTH

from pipeline.running.runner import run_stages
from pipeline.running.workspace import in_workspace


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
