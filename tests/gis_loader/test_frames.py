import pytest
from pyproj import CRS
from support.layer_files import STREETS, lengths
from support.towns import write_layer


@pytest.mark.parametrize(
    "crs",
    [
        "EPSG:4326",
        "EPSG:3857",
        "+proj=utm +zone=21 +south +datum=WGS84 +units=ft",
        "+proj=tmerc +lon_0=-56.5 +lat_0=-34 +ellps=GRS80",
    ],
)
def test_true_metres(tmp_path, crs):
    assert lengths(write_layer(tmp_path / "s.shp", STREETS, crs=CRS(crs))) == pytest.approx([1000, 1000], rel=1e-3)
