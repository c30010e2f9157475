import geopandas
import pytest
import shapely

from gis_loader.layers import LayerSource, read_layer
from gis_loader.osm.tags import TAGS, export_warnings, looks_exported, with_tags


def exported(path, columns):
    lines = [shapely.LineString([(0, 0), (1, 1)])] * len(next(iter(columns.values())))
    geopandas.GeoDataFrame(columns, geometry=lines, crs=4326).to_file(path)
    return read_layer(LayerSource(path))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("order", [1, -1])
def test_tags_that_a_shapefile_cut(tmp_path, order):
    tags = {
        "highway": "residential",
        "bicycle_road": "yes",
        "cyclestreet": "yes",
        "motor_vehicle": "no",
        "oneway:bicycle": "no",
        "maxspeed:forward": "30",
        "bicycle:backward": "no",
        "cycleway:left": "track",
        "cycleway:left:oneway": "-1",
    }
    layer = exported(tmp_path / "t.shp", {tag: [value] for tag, value in list(tags.items())[::order]})
    assert with_tags(layer).features[TAGS].iloc[0].items() >= tags.items()


def test_tags_that_are_lost_are_told(tmp_path):
    columns = {"cycleway_l": ["lane"], "cycleway_r": ["lane"], "cycleway_1": ["no"], "other_tags": ['"a"=>"b","c"=>"']}
    ambiguous, cut_off = export_warnings(exported(tmp_path / "t.shp", columns))
    assert "cycleway_1 was not read" in ambiguous
    assert "other_tags is cut off in 1 of 1" in cut_off


def test_pyrosm(tmp_path):
    columns = {"id": [7], "osm_type": ["way"], "highway": ["path"], "tags": ['{"cycleway:left":"lane","x":null}']}
    layer = exported(tmp_path / "t.gpkg", columns)
    assert looks_exported(layer.columns)
    assert with_tags(layer).features[TAGS].iloc[0].items() >= {"osm_id": "7", "cycleway:left": "lane"}.items()


def test_an_edge_that_osmnx_reversed(tmp_path):
    tags = {"highway": "primary", "cycleway:right": "lane", "oneway:bicycle": "yes", "bicycle:forward": "no"}
    columns = {tag: [value] * 2 for tag, value in tags.items()} | {"reversed": [False, True]}
    along, against = with_tags(exported(tmp_path / "t.gpkg", columns)).features[TAGS]
    assert along.items() >= tags.items()
    assert against.items() >= {"cycleway:left": "lane", "oneway:bicycle": "-1", "bicycle:backward": "no"}.items()
    assert not {"cycleway:right", "cycleway_right", "bicycle:forward"} & against.keys()
