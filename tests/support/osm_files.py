"""OpenStreetMap files written element by element, in degrees, for the tests of the readers."""

import bz2
import gzip

import osmium
import shapely

from gis_loader.osm.formats import is_osm_file
from gis_loader.osm.tags import TAGS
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
