"""Cycle routes and humps, which mark a way from outside its own tags."""

from gis_loader.osm.quiet_routes import CALMED, ROUTE
from gis_loader.osm.tags import TAGS
from gis_loader.osm.ways import read_ways

# Way 1 is 222 m long with two humps, way 2 is 445 m with two, way 3 has one, and way 4 has two islands.
EXTRACT = """\
n1 Ttraffic_calming=hump x0 y0
n2 Ttraffic_calming=table x0.002 y0
n3 Ttraffic_calming=hump x0.006 y0
n4 Ttraffic_calming=island x0.0061 y0
n5 Ttraffic_calming=island x0.0062 y0
w1 Thighway=residential Nn1,n2
w2 Thighway=residential Nn2,n3
w3 Thighway=residential Nn3,n4
w4 Thighway=residential Nn4,n5
r1 Troute=bicycle,state=proposed Mw1@,w2@
r2 Troute=bicycle,network=lcn Mw2@forward,w3@proposed,n4@,w99@
r3 Troute=mtb Mw3@
r4 Troute=bicycle,network=mtb Mw4@
"""


def test_only_existing_routes_and_close_humps_mark_a_way(tmp_path):
    path = tmp_path / "town.opl"
    path.write_text(EXTRACT)
    ways = read_ways(path)[0].features[TAGS]
    assert [tags["osm_id"] for tags in ways if ROUTE in tags] == ["2"]
    assert [tags["osm_id"] for tags in ways if CALMED in tags] == ["1"]
