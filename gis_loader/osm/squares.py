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
        if relation.tags.get("type") == "multipolygon" and not relation.deleted:
            tags = dict(relation.tags) | {"area": "yes", "osm_id": f"r{relation.id}"}
            tags_of |= {member.ref: tags for member in relation.members if member.type == "w"}
    if not tags_of:
        return

    # Osmium's filter cannot hold the ids below zero that an editor gives to new ways.
    filters = [osmium.filter.IdFilter(tags_of)] if min(tags_of) > 0 else []
    for way in extract.ways(*filters):
        if way.id in tags_of:
            yield way, dict(tags_of[way.id])
