"""Tags from the columns of a layer that GDAL, OSMnx, pyrosm or Geofabrik exported."""

import json
import re
from collections.abc import Collection, Mapping

from gis_loader.errors import InputError
from gis_loader.layers import GEOMETRY, Layer
from gis_loader.osm.columns import read_columns
from translation import _, number

# The column that holds each feature's tags.
TAGS = " tags"
_HSTORE = re.compile(r'"((?:[^"\\]|\\.)*)"\s*=>\s*"((?:[^"\\]|\\.)*)"')
_JSON_PAIR = re.compile(r'("(?:[^"\\]|\\.)*")\s*:\s*("(?:[^"\\]|\\.)*")')
# Columns that hold many tags in one text.
_PACKED = ("other_tags", "all_tags", "tags")
_SIGNS_OF_AN_EXPORT = {"osm_id", "osmid", "osm_type", "osm_way_id", "@id", "x_id", "full_id", *_PACKED}
_NO_VALUE = {"", "nan", "None"}
_OPPOSITES = {"left": "right", "right": "left", "forward": "backward", "backward": "forward"}
_OPPOSITE_WAYS = {"yes": "-1", "-1": "yes"}
# Geofabrik's shapefiles have values of their own for these tags.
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
    return ("highway" in names and bool(names & _SIGNS_OF_AN_EXPORT)) or {"fclass", "osm_id"} <= names


def with_tags(layer: Layer) -> Layer:
    """The layer with its columns gathered into `TAGS`."""
    if not {"highway", "fclass", *_PACKED} & {name.lower() for name in layer.columns}:
        message = _(
            "{path} has no column `highway` or `fclass`, so it is no export of OpenStreetMap. Remove [streets.osm]."
        )
        raise InputError(message.format(path=layer.path))

    tag_of_column = read_columns(layer.columns).tags
    tags = [_tags(record, tag_of_column) for record in layer.records()]
    return Layer(layer.path, layer.features[[GEOMETRY]].assign(**{TAGS: tags}))


def export_warnings(layer: Layer) -> list[str]:
    """What an export has lost of its tags, or left in doubt."""
    doubts = read_columns(layer.columns).warnings
    for name, texts in layer.columns.items():
        cut_off = sum(map(_is_cut_off, texts)) if name.lower() in _PACKED else 0
        if cut_off:
            doubt = _("the column {column} is cut off in {count} of {total} streets, which lose tags")
            doubts.append(doubt.format(column=name, count=number(cut_off), total=number(len(texts))))

    # Translators: {doubt} is a clause that starts with "the column".
    warning = _("{file}: {doubt}. A GeoPackage or the extract itself keeps whole tags.")
    return [warning.format(file=layer.path.name, doubt=doubt) for doubt in doubts]


def _is_cut_off(packed: str) -> bool:
    if packed.startswith("{"):
        return not packed.endswith("}")
    return packed.startswith('"') and bool(_HSTORE.sub("", packed).strip(", "))


def _tags(record: dict[str, str], tag_of_column: Mapping[str, str]) -> dict[str, str]:
    cells = {name: value for name, value in record.items() if value not in _NO_VALUE}
    # A column keeps its own name too, since a study's rules may use that.
    tags = {name.lower(): value for name, value in cells.items()}
    tags |= {tag_of_column[name]: value for name, value in cells.items() if name in tag_of_column}

    if "fclass" in tags:
        tags |= {tag: words[tags[tag]] for tag, words in _GEOFABRIK.items() if tags.get(tag) in words}
        tags["fclass"] = tags["highway"]
    if "osm_type" in tags and "id" in tags:
        tags.setdefault("osm_id", tags["id"])

    for name in _PACKED:
        packed = _unpacked(tags.get(name, ""))
        if packed:
            del tags[name]
            tags = packed | tags

    if tags.get("reversed", "").lower() in {"true", "1", "t", "yes"}:
        tags = _turned_round(tags)
    return {tag: value for tag, value in tags.items() if value}


def _unpacked(text: str) -> dict[str, str]:
    """The whole pairs in an hstore or a JSON object, whose end a shapefile may have cut off."""
    if not text.startswith("{"):
        return {tag: re.sub(r"\\(.)", r"\1", value) for tag, value in _HSTORE.findall(text)}
    try:
        return {json.loads(tag): json.loads(value) for tag, value in _JSON_PAIR.findall(text)}
    except ValueError:
        return {}


def _turned_round(tags: dict[str, str]) -> dict[str, str]:
    """The tags as seen along an edge that OSMnx drew against its way. Only `oneway` is the edge's own already."""
    turned = {}
    for tag, value in tags.items():
        parts = tag.split(":")
        opposite = ":".join([parts[0], *(_OPPOSITES.get(part, part) for part in parts[1:])])
        is_direction = "oneway" in parts and tag != "oneway"
        turned[opposite] = _OPPOSITE_WAYS.get(value, value) if is_direction else value
    return turned
