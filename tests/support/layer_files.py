"""A layer of two streets, to be saved in many formats."""

import pytest
import shapely

from gis_loader.frames import choose_frame
from gis_loader.layers import LayerSource, read_layer
from support.towns import line, write_layer

STREETS, NAMES = [line((0, 0), (1000, 0)), line((0, 0), (0, 1000))], ["LARRAÑAGA", "Peñarol"]


@pytest.fixture
def shapefile(tmp_path):
    return write_layer(tmp_path / "streets.shp", STREETS, name=NAMES)


def lengths(path, **options):
    layer = read_layer(LayerSource(path, **options))
    return list(shapely.length(choose_frame(layer).to_metres(layer)))
