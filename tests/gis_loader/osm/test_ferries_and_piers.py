from support.extracts import ROAD, write_extract

from gis_loader.osm.tags import TAGS
from gis_loader.osm.ways import read_ways


def test_only_piers_and_ferries_that_join_two_places_on_land_are_kept(tmp_path):
    pier = "man_made=pier"
    ways = [
        (ROAD, (0, 0), (0, 100), (0, 200), (0, 300)),
        (ROAD, (1000, 0), (1000, 100)),
        (pier, (0, 0), (20, 0), (40, 0)),
        ("route=ferry", (20, 0), (980, 0)),
        (pier, (980, 0), (1000, 0)),
        (f"{pier} highway=footway", (0, 300), (20, 300)),
        # A finger of the first pier, a ring on one node, a trip round the bay, and a pier that touches nothing.
        (pier, (20, 0), (20, 30)),
        (pier, (0, 100), (20, 100), (20, 120), (0, 100)),
        (pier, (0, 200), (20, 200)),
        ("route=ferry", (20, 200), (500, 200), (500, 250), (20, 200)),
        (pier, (500, 500), (520, 500)),
    ]
    layer, left_out = read_ways(write_extract(tmp_path / "town.osm", ways))
    assert [tags["osm_id"] for tags in layer.features[TAGS]] == list("123456")
    assert left_out == {"dead_end_pier_or_ferry": 5}


def test_a_pier_between_streets_is_kept_only_as_a_link_or_for_bicycles(tmp_path):
    pier = "man_made=pier"
    ways = [
        (ROAD, (0, 0), (0, 100), (0, 200), (0, 300), (0, 400), (100, 400), (100, 300), (100, 0)),
        (ROAD, (200, 0), (300, 0)),
        # The way round is 900 m; there is none; it is for bicycles; and the way round is only 300 m.
        (pier, (0, 0), (100, 0)),
        (pier, (100, 400), (200, 0)),
        (f"{pier} bicycle=yes", (0, 100), (-20, 150), (0, 200)),
        (pier, (0, 300), (100, 300)),
    ]
    layer, left_out = read_ways(write_extract(tmp_path / "town.osm", ways))
    assert [tags["osm_id"] for tags in layer.features[TAGS]] == list("12345")
    assert left_out == {"pier_beside_streets": 1}
