"""OpenStreetMap's formats, exports, boundaries and buildings, read without a database."""

import bz2
import gzip
import json

import geopandas
import osmium
import pytest
import shapely

from gis_loader.errors import InputError
from gis_loader.layers import LayerSource, read_layer
from gis_loader.osm.boundaries import named_boundary
from gis_loader.osm.buildings import has_buildings, read_activity
from gis_loader.osm.formats import is_osm_file
from gis_loader.osm.tags import TAGS, export_warnings, looks_exported, with_tags
from gis_loader.osm.ways import read_ways

ROAD = '<tag k="highway" v="residential"/>'
PLACES = {1: (1, 1), 2: (2, 1), 3: (2, 2), 4: (1, 2)}


def nodes(places=PLACES):
    return "".join(f'<node id="{n}" version="1" lon="{x}" lat="{y}"/>' for n, (x, y) in places.items())


def way(number, refs, tags=ROAD, about='version="1"'):
    return f'<way id="{number}" {about}>' + "".join(f'<nd ref="{ref}"/>' for ref in refs) + f"{tags}</way>"


def placed(*refs, named=True):
    start = '<nd ref="{}" ' if named else "<nd "
    return "".join(start.format(n) + 'lon="{}" lat="{}"/>'.format(*PLACES[n]) for n in refs)


def relation(members, **tags):
    listed = "".join(f'<member type="way" ref="{ref}" role="{role}"/>' for ref, role in members.items())
    return f'<relation id="-9">{listed}' + "".join(f'<tag k="{k}" v="{v}"/>' for k, v in tags.items()) + "</relation>"


def write(path, body, form=None):
    text = f'<?xml version="1.0"?>\n<osm version="0.6">{body}</osm>'.encode()
    if path.suffix in {".pbf", ".opl"}:
        with osmium.SimpleWriter(osmium.io.File(str(path), form or "")) as writer:
            osmium.apply(osmium.io.Reader(osmium.io.FileBuffer(text, "osm")), writer)
    else:
        path.write_bytes({".gz": gzip.compress, ".bz2": bz2.compress}.get(path.suffix, bytes)(text))
    return path


def streets(path):
    assert is_osm_file(path)
    layer = read_ways(path)[0]
    lines = zip(layer.features[TAGS], layer.geometries, strict=True)
    return {int(tags["osm_id"]): shapely.get_coordinates(line).tolist() for tags, line in lines}


@pytest.mark.parametrize("name", ["t.osh", "t.osh.pbf", "t.osm", "t.osh.bz2", "t.osh.opl"])
def test_a_history_gives_the_newest_version(tmp_path, name):
    body = [
        way(1, [1, 3], about='version="2"'),
        way(1, [1, 2]),
        way(2, [2, 3]),
        way(2, [], "", 'version="2" visible="false"'),
        way(3, [3, 4]),
        way(3, [3, 4], '<tag k="railway" v="rail"/>', 'version="2"'),
        '<node id="3" version="2" lon="2.5" lat="2"/>',
        nodes(),
    ]
    assert streets(write(tmp_path / name, "".join(body))) == {1: [[1, 1], [2.5, 2]]}


def test_merged_extracts_give_the_newest_version(tmp_path):
    body = nodes() + way(1, [1, 2]) + way(1, [1, 3], about='version="2"')
    assert streets(write(tmp_path / "t.osm.pbf", body)) == {1: [[1, 1], [2, 2]]}


def test_what_an_editor_deleted_is_gone(tmp_path):
    body = nodes() + '<node id="-5" lon="3" lat="3"/><node id="6" action="delete" lon="4" lat="4"/>'
    body += way(-1, [1, -5, 6], about='action="modify"') + way(2, [2, 3], about="action='delete'")
    assert streets(write(tmp_path / "t.osm.gz", body)) == {-1: [[1, 1], [3, 3]]}


@pytest.mark.parametrize(
    "body",
    [
        f'<way id="1">{placed(1, 2)}{ROAD}</way>',
        f'<way id="1">{placed(1, 2, named=False)}{ROAD}</way>',
        way(1, [1, 2], f'<center lat="1" lon="1.5"/>{ROAD}') + nodes(),
        way(1, [1, 2]) + way(1, [1, 2], "") + nodes(),
        f'<relation id="1"><member type="way" ref="1" role="">{placed(1, 2, named=False)}</member></relation>'
        + way(1, [1, 2])
        + nodes(),
        nodes() + way(1, [1, 2]) + "<remark>runtime remark: Timeout is 25 and maxsize is 1000.</remark>",
    ],
)
def test_overpass_xml(tmp_path, body):
    assert streets(write(tmp_path / "interpreter", body)) == {1: [[1, 1], [2, 1]]}


def test_places_on_the_ways_of_a_pbf(tmp_path):
    path = write(tmp_path / "t.pbf", f'<way id="1">{placed(1, 2)}{ROAD}</way>', "pbf,locations_on_ways=true")
    assert streets(path) == {1: [[1, 1], [2, 1]]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_overpass_json(tmp_path, encoding):
    geometry = [None, {"lon": 1, "lat": 1}, {"lon": 2, "lat": 1}]
    street = {"type": "way", "id": 1, "nodes": [9, 1, 2], "geometry": geometry, "tags": {"highway": "path"}}
    (tmp_path / "t.json").write_text(json.dumps({"elements": [street]}), encoding)
    assert streets(tmp_path / "t.json") == {1: [[1, 1], [2, 1]]}


def test_geojson_is_no_extract(tmp_path):
    (tmp_path / "t.json").write_text('{"features": [{"properties": {"elements": []}}]}')
    assert not is_osm_file(tmp_path / "t.json")
    assert not is_osm_file(tmp_path / "absent.json")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("t.osm", b"<osm><remark>runtime error: Query ran out of memory</remark></osm>", "is incomplete.*memory"),
        ("t.json", b'{"elements": [], "remark": "runtime error: Query timed out"}', "is incomplete.*timed out"),
        ("t.json", b'{"elements": [{"type": "no', "cut off"),
        ("t.osm", f'<osm><way id="1"><center lat="1" lon="1"/>{ROAD}</way></osm>'.encode(), "out geom"),
        ("t.osc.gz", gzip.compress(b"<osmChange/>"), "change file"),
        ("t.osm", b'<osmChange version="0.6"/>', "change file"),
        ("t.o5c", b"\xff\xe0\x04o5c2\xfe", "change file"),
        ("t.osm.gz", gzip.compress(f"<osm>{nodes()}</osm>".encode())[:-20], "Download it again"),
        ("t.osm.bz2", b"BZh and no more", "Download it again"),
        ("t.osm.pbf", b"", "Download it again"),
    ],
    ids=range(10),
)
def test_files_that_are_no_whole_map(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message) as refusal:
        streets(tmp_path / name)
    assert str(refusal.value).count(name) == 1


def test_o5m(tmp_path):
    # Signed numbers are doubled, and each is the difference from the one before. Places are in 1e-7 degrees.
    two_nodes = b"\x10\x04\x02\x00\x14\x14" + b"\x10\x04\x02\x00\x14\x00"
    one_way = b"\x11\x13\x02\x00\x02\x02\x02\x00highway\x00path\x00"
    (tmp_path / "t.o5m").write_bytes(b"\xff\xe0\x04o5m2" + two_nodes + b"\xff" + one_way + b"\xfe")
    assert streets(tmp_path / "t.o5m") == {1: [[1e-6, 1e-6], [2e-6, 1e-6]]}


def boundary(tmp_path, body, members):
    body += relation(dict.fromkeys(members, "outer"), boundary="administrative", name="Elmby")
    return named_boundary(write(tmp_path / "t.osm", body), "Elmby")


def test_a_boundary_drawn_in_an_editor(tmp_path):
    body = nodes({-n: place for n, place in PLACES.items()}) + way(-1, [-1, -2, -3], "") + way(2, [-1, -4, -3], "")
    assert boundary(tmp_path, body, [-1, 2]).equals(shapely.box(1, 1, 2, 2))


@pytest.mark.parametrize("main_ring", ["", way(2, [5, 6], ""), way(2, [5, 6, 99, 7, 5], "")])
def test_an_exclave_does_not_stand_for_the_city(tmp_path, main_ring):
    body = nodes(PLACES | {5: (5, 5), 6: (9, 5), 7: (9, 9)}) + way(1, [1, 2, 3, 4, 1], "") + way(3, [5, 7])
    with pytest.raises(InputError, match="only part of the boundary"):
        boundary(tmp_path, body + main_ring, [1, 2])


def test_a_far_island_may_be_missing(tmp_path):
    assert boundary(tmp_path, nodes() + way(1, [1, 2, 3, 4, 1], "") + way(3, [1, 3]), [1, 2]).area == 1


def test_a_poly_file_with_a_hole_and_an_island_in_it(tmp_path):
    def ring(name, low, high):
        return f"{name}\n  {low}E+00\t{low}\n {high} {low}\n {high} {high}\n {low} {high}\nEND\n"

    path = tmp_path / "city.poly"
    text = "city\n" + ring("1", 0, 10) + ring("2", 4, 5) + ring("!3", 2, 8) + "END\n"
    path.write_text(text, "utf-8-sig", newline="\r\n")
    assert read_layer(LayerSource(path)).geometries[0].area == 100 - 36 + 1

    for broken, message in ((text[:-4], "cut off"), (text.replace("10 10", "10,10"), "line 5")):
        path.write_text(broken)
        with pytest.raises(InputError, match=message):
            read_layer(LayerSource(path))


def test_a_building_whose_rings_are_several_ways(tmp_path):
    outer = {n: (x / 1000, y / 1000) for n, (x, y) in PLACES.items()}
    inner = {n + 4: (0.00075 + x / 2000, 0.00075 + y / 2000) for n, (x, y) in PLACES.items()}
    ways = {-1: [1, 2], 2: [3, 4, 1], 3: [3, 2], 4: [5, 6, 7], 5: [5, 8, 7]}
    roles = {-1: "outer", 2: "outer", 3: "", 4: "inner", 5: "inner"}
    body = nodes(outer | inner) + "".join(way(number, refs, "") for number, refs in ways.items())
    path = write(tmp_path / "t.osm", body + relation(roles, type="multipolygon", building="apartments"))

    assert has_buildings(path)
    # Three quarters of a square of 111.2 m, on two floors, at 50 m2 a head.
    assert read_activity(path, (0, 0, 1, 1))["residents"].sum() == pytest.approx(0.75 * 111.2**2 * 2 / 50)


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
