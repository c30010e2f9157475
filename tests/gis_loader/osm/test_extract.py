import gzip

import pytest
from support.osm_files import ROAD, nodes, placed, streets, write

from gis_loader.errors import InputError


def test_places_on_the_ways_of_a_pbf(tmp_path):
    path = write(tmp_path / "t.pbf", f'<way id="1">{placed(1, 2)}{ROAD}</way>', "pbf,locations_on_ways=true")
    assert streets(path) == {1: [[1, 1], [2, 1]]}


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
