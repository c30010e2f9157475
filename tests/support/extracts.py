"""Small OpenStreetMap files. Places are in metres from the towns' corner."""

import bz2
import gzip
from xml.sax.saxutils import quoteattr

import osmium
from pyproj import Transformer

from support.towns import CRS, EAST, NORTH, Town

TO_DEGREES = Transformer.from_crs(CRS, 4326, always_xy=True)
ROAD = "highway=residential"
NO_SEARCH = 'budgets_km = [0]\nmethod = "busiest"'


def degrees(x, y):
    return TO_DEGREES.transform(EAST + x, NORTH + y)


def tagged(text):
    return dict(part.replace("~", " ").split("=") for part in text.split())


def tag_elements(tags):
    return "".join(f'<tag k="{key}" v={quoteattr(value)}/>' for key, value in tagged(tags).items())


def write_extract(path, ways, *, missing=(), more="", nodes_last=False, sign=1, node_tags=None):
    """Each way is its tags and its points. A point with a third item is a node of its own on that spot."""
    ids = {
        point: sign * number
        for number, point in enumerate(dict.fromkeys(point for _, *points in ways for point in points), 1)
    }
    nodes = [
        '<node id="{}" lon="{:.7f}" lat="{:.7f}">'.format(number, *degrees(*point[:2]))
        + tag_elements((node_tags or {}).get(point, ""))
        + "</node>"
        for point, number in ids.items()
        if point not in missing
    ]
    lines = [
        f'<way id="{number}">'
        + "".join(f'<nd ref="{ids[point]}"/>' for point in points)
        + tag_elements(tags)
        + "</way>"
        for number, (tags, *points) in enumerate(ways, 1)
    ]
    text = f'<osm version="0.6">{"".join((nodes + lines)[:: -1 if nodes_last else 1])}{more}</osm>'.encode()
    if path.suffix == ".pbf":
        with osmium.SimpleWriter(path, overwrite=True) as writer:
            osmium.apply(osmium.io.Reader(osmium.io.FileBuffer(text, "osm")), writer)
    else:
        path.write_bytes({".gz": gzip.compress, ".bz2": bz2.compress}.get(path.suffix, bytes)(text))
    return path


def osm_town(town: Town, ways, file="town.osm", **options):
    town.streets_file = write_extract(town.folder / file, ways, **options).name
    return town


def costs(town):
    """By way: the cost along it and against it today, whether it has a cycleway, and whether one may be built."""
    rows = town.sql(
        "SELECT osm_id, sum(CASE WHEN existing THEN cost_on ELSE cost_off END), "
        "sum(CASE WHEN existing THEN back_on ELSE back_off END), bool_or(existing), bool_or(buildable) "
        "FROM block_tags JOIN block_costs USING (block_id) GROUP BY osm_id"
    )
    return {way: (round(forth), round(back), *states) for way, forth, back, *states in rows}
