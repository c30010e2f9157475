from gis_loader.osm.formats import is_osm_file


def test_geojson_is_no_extract(tmp_path):
    (tmp_path / "t.json").write_text('{"features": [{"properties": {"elements": []}}]}')
    assert not is_osm_file(tmp_path / "t.json")
    assert not is_osm_file(tmp_path / "absent.json")
