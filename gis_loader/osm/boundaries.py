"""A named boundary in an extract."""

from pathlib import Path
from typing import Any, NamedTuple

import osmium
import shapely
from osmium.osm import RELATION, WAY

from gis_loader.errors import InputError
from gis_loader.osm.extract import Extract, open_extract, places_of
from gis_loader.values import column_key, sample, suggestion
from translation import _

# A city that is also a county has two boundaries, which agree to within this share.
_SAME_AREA = 0.01
_SHOWN_NAMES = 20
_RING_ROLES = {"outer", "inner", "exclave", "enclave", ""}


class _Candidate(NamedTuple):
    """A boundary of the right name: the ids of its ways, and its `admin_level`."""

    ways: set[int]
    level: str | None


def named_boundary(path: Path, name: str) -> shapely.Geometry:
    """The area, in degrees, of the boundary with this name in any language, or with an id such as `relation/123`."""
    with open_extract(path) as extract:
        candidates = _candidates(extract, name)
        # An administrative boundary outranks a postal or electoral namesake.
        candidates = {label: found for label, found in candidates.items() if found.level} or candidates
        areas = _whole_areas(extract, candidates)

    if not areas:
        message = _(
            "{path} holds only part of the boundary of {name!r}. Get a larger extract, or give [boundary] a `path`."
        )
        raise InputError(message.format(path=path, name=name))

    first = next(iter(areas.values()))
    if any(first.symmetric_difference(area).area > _SAME_AREA * first.area for area in areas.values()):
        choices = ", ".join(f'"{label}" (admin_level {candidates[label].level})' for label in areas)
        message = _("{path} has several boundaries named {name!r}. Under [boundary], set `name` to one of: {choices}.")
        raise InputError(message.format(path=path, name=name, choices=choices))
    return first


def _candidates(extract: Extract, name: str) -> dict[str, _Candidate]:
    """The boundaries that answer to a name, by their ids."""
    candidates = {}
    all_names = set()
    filters = osmium.filter.KeyFilter("boundary", "place"), osmium.filter.KeyFilter("name")
    for thing in extract.objects(RELATION | WAY, *filters):
        ways = _outline_ways(thing)
        if not ways:
            continue
        label = f"way/{thing.id}" if thing.is_way() else f"relation/{thing.id}"
        own_names = {column_key(tag.v) for tag in thing.tags if tag.k.partition(":")[0] == "name"}
        all_names.add(thing.tags["name"])
        if column_key(name) in {label, *own_names}:
            candidates[label] = _Candidate(ways, thing.tags.get("admin_level"))

    if not candidates:
        # Translators: {suggestion} is empty, or a space and the sentence "Did you mean ...?".
        message = _("{path} has no boundary named {name!r}.{suggestion} It has: {names}.")
        listed = sample(sorted(all_names), _SHOWN_NAMES)
        raise InputError(
            message.format(path=extract.path, name=name, suggestion=suggestion(name, all_names), names=listed)
        )
    return candidates


def _whole_areas(extract: Extract, candidates: dict[str, _Candidate]) -> dict[str, shapely.Geometry]:
    """The area of each candidate that the extract does not cut."""
    way_ids = [way_id for candidate in candidates.values() for way_id in candidate.ways]
    lines = {}
    for way in extract.ways_by_id(way_ids):
        lines[way.id] = [shapely.LineString(places_of(run)) for run in extract.runs(way)]

    areas = {label: _whole_area(extract, candidate, lines) for label, candidate in candidates.items()}
    return {label: area for label, area in areas.items() if area is not None}


def _whole_area(
    extract: Extract, candidate: _Candidate, lines: dict[int, list[shapely.LineString]]
) -> shapely.Geometry | None:
    """The area within the rings, or None if the extract cuts one of them."""
    outline = [line for way in sorted(candidate.ways) for line in lines.get(way, ())]
    # The boundary of lines is those of their ends that no other line continues.
    if not outline or not shapely.MultiLineString(outline).boundary.is_empty:
        return None

    area = shapely.build_area(shapely.union_all(outline))
    # A ring that is missing altogether may be a far island, or the city itself.
    lacks_a_ring = not all(lines.get(way) for way in candidate.ways)
    if not area.area or (lacks_a_ring and not _holds_most_streets(extract, area)):
        return None
    return area


def _holds_most_streets(extract: Extract, area: shapely.Geometry) -> bool:
    places = (way.nodes[0].location for way in extract.ways(osmium.filter.KeyFilter("highway")) if len(way.nodes))
    starts = [(place.lon, place.lat) for place in places if place.valid()]
    return bool(starts) and int(shapely.intersects_xy(area, starts).sum()) > len(starts) / 2


def _outline_ways(thing: Any) -> set[int]:  # noqa: ANN401
    if thing.is_way():
        return {thing.id} if len(thing.nodes) and thing.is_closed() else set()
    return {member.ref for member in thing.members if member.type == "w" and member.role in _RING_ROLES}
