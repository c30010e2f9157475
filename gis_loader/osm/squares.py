"""Squares that are drawn as multipolygons, whose tags are on a relation and not on its ways."""

from collections.abc import Iterator
from typing import Any

import osmium
from osmium.osm import RELATION

from gis_loader.osm.extract import Extract


def square_outlines(extract: Extract) -> Iterator[tuple[Any, dict[str, str]]]:
    """Each way of a square's outline, with the square's tags. `osm_id` is the relation's, as `r123`."""
    tags_of: dict[int, dict[str, str]] = {}
    for relation in extract.objects(RELATION, osmium.filter.KeyFilter("highway")):
        if relation.tags.get("type") == "multipolygon":
            tags = dict(relation.tags) | {"area": "yes", "osm_id": f"r{relation.id}"}
            tags_of |= {member.ref: tags for member in relation.members if member.type == "w"}

    for way in extract.ways_by_id(tags_of):
        yield way, dict(tags_of[way.id])
