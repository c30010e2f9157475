import pytest
from support.osm_files import nodes, streets, way, write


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
