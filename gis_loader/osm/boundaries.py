"""A named boundary in an extract."""

from pathlib import Path
from typing import Any

import osmium
import shapely
from osmium.osm import RELATION, WAY

from gis_loader.errors import InputError
from gis_loader.osm.extract import open_extract
from gis_loader.values import column_key, sample, suggestion

# A city that is also a county has two boundaries, which agree to within this share.
_SAME_AREA = 0.01


def named_boundary(path: Path, name: str) -> shapely.Geometry:
    """The area, in degrees, of the boundary with this name in any language, or with an id such as `relation/123`."""
    members: dict[str, list[int]] = {}
    levels, names = {}, set()
    with open_extract(path) as extract:
        for thing in extract.objects(
            RELATION | WAY, osmium.filter.KeyFilter("boundary", "place"), osmium.filter.KeyFilter("name")
        ):
            label = f"{'way' if thing.is_way() else 'relation'}/{thing.id}"
            if ways := _outline_ways(thing):
                names.add(thing.tags["name"])
                if column_key(name) in {
                    label,
                    *(column_key(tag.v) for tag in thing.tags if tag.k.partition(":")[0] == "name"),
                }:
                    members[label], levels[label] = ways, thing.tags.get("admin_level")
        if not members:
            raise InputError(
                f"{path} has no boundary named {name!r}.{suggestion(name, names)} It has: {sample(sorted(names), 20)}."
            )
        wanted = osmium.filter.IdFilter([abs(way) for ways in members.values() for way in ways])
        lines = {
            way.id: [shapely.LineString([node[1:] for node in run]) for run in extract.runs(way)]
            for way in extract.ways(wanted)
        }
    outlines = {label: [line for way in ways for line in lines.get(way, ())] for label, ways in members.items()}
    areas = {
        label: area
        for label, outline in outlines.items()
        if (area := shapely.build_area(shapely.union_all(outline))).area
    }
    if not areas:
        raise InputError(
            f"{path} holds only part of the boundary of {name!r}. Get a larger extract, or give [boundary] a `path`."
        )
    # An administrative boundary outranks a postal or electoral namesake.
    areas = {label: area for label, area in areas.items() if levels[label]} or areas
    first = next(iter(areas.values()))
    if any(first.symmetric_difference(area).area > _SAME_AREA * first.area for area in areas.values()):
        choices = ", ".join(f'"{label}" (admin_level {levels[label]})' for label in areas)
        raise InputError(
            f"{path} has several boundaries named {name!r}. Under [boundary], set `name` to one of: {choices}."
        )
    return first


def _outline_ways(thing: Any) -> list[int]:  # noqa: ANN401
    if thing.is_way():
        return [thing.id] if len(thing.nodes) and thing.is_closed() else []
    return [member.ref for member in thing.members if member.type == "w" and member.role in {"outer", "inner", ""}]
