import json

import pytest

from gis_loader.layers import LayerSource, read_layer


@pytest.mark.parametrize("name", ["Mill", [{"text": "Mill", "language": "en"}]])
def test_a_feed_of_stations(tmp_path, name):
    station = {"station_id": "7", "name": name, "lat": 52.5, "lon": 13.25, "rental_uris": {"web": ""}}
    (tmp_path / "s.json").write_text(json.dumps({"ttl": 10, "data": {"stations": [station]}}))
    layer = read_layer(LayerSource(tmp_path / "s.json"))
    assert (layer.column("station_id"), layer.column("name")) == (["7"], ["Mill"])
    assert (layer.geometries[0].wkt, layer.crs.to_epsg()) == ("POINT (13.25 52.5)", 4326)
