import numpy as np
import pytest
import rasterio
import shapely
from support.towns import CRS, EAST, NORTH, line
from support.two_routes import DETOUR, MAIN, NAMES, outcome

from pipeline.errors import StudyError


@pytest.mark.slow
def test_slope_from_z_values(two_routes):
    # Main climbs 7 % for 200 m, which adds 3.24 x 200: dearer than the flat detour even with a cycleway.
    two_routes.streets([line((0, 0, 0), (200, 0, 14), (400, 0, 0)), *shapely.force_3d(DETOUR)], name=NAMES)
    assert outcome(two_routes, more="[slope]") == (["Back"], 7000)
    assert outcome(two_routes, more="[slope]\ntable = [[5, 0.5]]") == (["AV Main"], 5000)
    two_routes.streets(list(shapely.force_3d([MAIN, *DETOUR])), name=NAMES)
    with pytest.raises(StudyError, match="has no Z values"):
        two_routes.run()


@pytest.mark.slow
def test_slope_from_a_raster(two_routes):
    heights = np.tile(0.03 * np.arange(-95, 600, 10), (40, 1))
    corner = rasterio.Affine(10, 0, EAST - 100, 0, -10, NORTH + 200)
    with rasterio.open(two_routes.folder / "dem.tif", "w", "GTiff", 70, 40, 1, CRS, corner, "float64") as raster:
        raster.write(heights, 1)
    two_routes.trips(("A", "B", 10), ("B", "A", 1))
    assert outcome(two_routes, more='[slope]\nraster = "dem.tif"') == (["AV Main"], 10 * 400 * 1.37 + 400)
