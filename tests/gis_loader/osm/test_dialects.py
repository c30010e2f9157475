import json

import pytest
from support.osm_files import ROAD, nodes, placed, streets, way, write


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


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_overpass_json(tmp_path, encoding):
    geometry = [None, {"lon": 1, "lat": 1}, {"lon": 2, "lat": 1}]
    street = {"type": "way", "id": 1, "nodes": [9, 1, 2], "geometry": geometry, "tags": {"highway": "path"}}
    (tmp_path / "t.json").write_text(json.dumps({"elements": [street]}), encoding)
    assert streets(tmp_path / "t.json") == {1: [[1, 1], [2, 1]]}
