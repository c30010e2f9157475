"""Tags from the columns of a layer that GDAL, OSMnx or Geofabrik exported."""

import re
from collections.abc import Collection

from gis_loader.errors import InputError
from gis_loader.layers import GEOMETRY, Layer

# The column that holds each feature's tags.
TAGS = " tags"
_HSTORE = re.compile(r'"((?:[^"\\]|\\.)*)"=>"((?:[^"\\]|\\.)*)"')
# Column names cannot always hold a colon, and a shapefile cuts them to ten letters.
_WITH_COLONS = (
    "cycleway:both", "cycleway:left", "cycleway:right", "oneway:bicycle", "cycleway:left:oneway",
    "cycleway:right:oneway", "maxspeed:forward", "maxspeed:backward",
)  # fmt: skip
_TAG_OF_COLUMN = (
    {spelling[:10]: tag for tag in _WITH_COLONS[:4] for spelling in (tag, tag.replace(":", "_"))}
    | {tag.replace(":", mark): tag for tag in _WITH_COLONS for mark in "_."}
    | {"osmid": "osm_id", "fclass": "highway"}
)
_GEOFABRIK = {
    "oneway": {"B": "", "F": "yes", "T": "-1"},
    "bridge": {"T": "yes", "F": ""},
    "tunnel": {"T": "yes", "F": ""},
    "maxspeed": {"0": ""},
    "highway": {"unknown": "road"} | {f"track_grade{grade}": "track" for grade in range(1, 6)},
}


def looks_exported(columns: Collection[str]) -> bool:
    """Whether these are the columns of a layer that came from OpenStreetMap."""
    names = {name.lower() for name in columns}
    return ("highway" in names and bool(names & {"osm_id", "osmid", "other_tags", "@id"})) or {
        "fclass",
        "osm_id",
    } <= names


def with_tags(layer: Layer) -> Layer:
    """The layer with its columns gathered into `TAGS`."""
    if not {"highway", "fclass", "other_tags"} & {name.lower() for name in layer.columns}:
        raise InputError(
            f"{layer.path} has no column `highway` or `fclass`, so it is no export of OpenStreetMap. Remove "
            f"[streets.osm]."
        )
    return Layer(layer.path, layer.features[[GEOMETRY]].assign(**{TAGS: list(map(_tags, layer.records()))}))


def _tags(record: dict[str, str]) -> dict[str, str]:
    tags = {_TAG_OF_COLUMN.get(name.lower(), name.lower()): value for name, value in record.items()}
    if "fclass" in map(str.lower, record):
        tags |= {tag: words[tags[tag]] for tag, words in _GEOFABRIK.items() if tags.get(tag) in words}
        tags["fclass"] = tags["highway"]
    packed = {tag: re.sub(r"\\(.)", r"\1", value) for tag, value in _HSTORE.findall(tags.pop("other_tags", ""))}
    return packed | {tag: value for tag, value in tags.items() if value and value != "nan"}
