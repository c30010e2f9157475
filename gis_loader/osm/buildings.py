"""A rough count of residents and of destinations, from an extract's buildings, shops, schools and workplaces."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import osmium
import pandas as pd
import shapely
from osmium.osm import NODE, RELATION, WAY

from gis_loader.osm.extract import DEGREE_M, Bounds, Extract, Node, far_from, open_extract
from gis_loader.osm.floor_space import KIND_ON_LAND, LEAST_SHED_M2, people_in

# The trips that a place draws, in jobs.
_DRAWS = {
    "amenity": {"university": 500, "college": 300, "hospital": 400, "school": 200, "marketplace": 80, "library": 50}
    | dict.fromkeys(("kindergarten", "theatre", "cinema", "townhall", "clinic", "community_centre"), 30)
    | dict.fromkeys(
        ("restaurant", "cafe", "fast_food", "bar", "pub", "bank", "pharmacy", "place_of_worship", "doctors"), 10
    ),
    "shop": {"mall": 300, "department_store": 150, "supermarket": 60, "*": 10},
    "office": {"*": 20},
    "railway": {"station": 300},
    "leisure": {"sports_centre": 40, "fitness_centre": 20},
}
_LEAST_RING_NODES = 4

Rings = list[list[Node]]


def read_activity(path: Path, bounds: Bounds) -> pd.DataFrame:
    """The `x` and `y`, in degrees, of each building and place there, and its `residents` and `attractions`."""
    with open_extract(path) as extract:
        wanted = osmium.filter.KeyFilter("building", *_DRAWS)
        rows = [
            (node.lon, node.lat, 0.0, float(_draw(dict(node.tags))))
            for node in extract.objects(NODE, wanted)
            if node.location.valid()
        ]
        land = _WorkingLand(extract, bounds)
        for tags, outer, courtyards in _outlines(extract, wanted, bounds):
            implied = land.kind_of(tags, outer)
            for ring, sign in [(ring, 1) for ring in outer] + [(ring, -1) for ring in courtyards]:
                x, y = np.array(ring)[:, 1:].T
                residents, jobs = people_in(tags | implied, sign * _area_m2(ring), is_destination=_draw(tags) > 0)
                rows.append((x.mean(), y.mean(), residents, jobs + _draw(tags) * (sign > 0)))
    activity = pd.DataFrame(rows, columns=["x", "y", "residents", "attractions"], dtype=float)
    return activity[activity["x"].between(bounds[0], bounds[2]) & activity["y"].between(bounds[1], bounds[3])]


def has_buildings(path: Path) -> bool:
    """Whether an extract has any building that is not also a street, as a covered passage is."""
    with open_extract(path) as extract:
        buildings = extract.objects(WAY | RELATION, osmium.filter.KeyFilter("building"))
        return any("highway" not in building.tags for building in buildings)


class _WorkingLand:
    """Industrial estates, ports and farmyards, where a building of no stated kind is no home."""

    def __init__(self, extract: Extract, bounds: Bounds) -> None:
        wanted = osmium.filter.TagFilter(*(("landuse", use) for use in KIND_ON_LAND))
        self._kinds = []
        areas = []
        for tags, outer, holes in _outlines(extract, wanted, bounds):
            self._kinds.append(KIND_ON_LAND[tags["landuse"]])
            areas.append(_area(outer).difference(_area(holes)))
        self._areas = shapely.STRtree(areas)

    def kind_of(self, tags: Mapping[str, str], outer: Rings) -> dict[str, str]:
        """The tag that the land implies for a large building that says nothing of its use, if any."""
        if tags.get("building") != "yes" or _draw(tags) or sum(map(_area_m2, outer)) < LEAST_SHED_M2:
            return {}
        middle = shapely.Point(np.mean(outer[0], axis=0)[1:])
        found = self._areas.query(middle, predicate="within")
        return {"building": self._kinds[found.min()]} if len(found) else {}


def _area(rings: Rings) -> shapely.Geometry:
    polygons = [shapely.Polygon([node[1:] for node in ring]) for ring in rings if len(ring) >= _LEAST_RING_NODES]
    return shapely.union_all([shapely.make_valid(polygon).buffer(0) for polygon in polygons])


def _area_m2(ring: list[Node]) -> float:
    x, y = (np.array(ring) - ring[0])[:, 1:].T
    area_deg2 = abs(x[1:] @ y[:-1] - y[1:] @ x[:-1]) / 2
    return float(area_deg2 * DEGREE_M**2 * math.cos(math.radians(ring[0][2])))


def _outlines(extract: Extract, wanted: object, bounds: Bounds) -> Iterator[tuple[dict[str, str], Rings, Rings]]:
    """The tags of each closed way and each multipolygon, with its outer rings and its inner ones."""
    relations = [
        (dict(relation.tags), {member.ref: member.role for member in relation.members if member.type == "w"})
        for relation in extract.objects(RELATION, wanted)
        if relation.tags.get("type") == "multipolygon"
    ]
    members = {way for _, roles in relations for way in roles}
    outer_members = {way for _, roles in relations for way, role in roles.items() if role != "inner"}

    # An outer way's own tags repeat its relation's. An inner way's are those of what stands in the courtyard.
    for way in extract.ways(wanted):
        if way.id not in outer_members and not far_from(way, bounds):
            yield from ((dict(way.tags), [run], []) for run in extract.runs(way) if run[0] == run[-1])

    runs = {way.id: extract.runs(way) for way in extract.ways_by_id(members) if not far_from(way, bounds)}
    for tags, roles in relations:
        outer = _rings([run for way, role in roles.items() if role != "inner" for run in runs.get(way, ())])
        inner = _rings([run for way, role in roles.items() if role == "inner" for run in runs.get(way, ())])
        if outer:
            yield tags, outer, inner


def _rings(runs: list[list[Node]]) -> Rings:
    """The closed rings that runs make when they are joined end to end, in any order and direction."""
    rings = []
    while runs:
        ring = runs.pop()
        while ring[0][1:] != (end := ring[-1][1:]):
            onward = next((run for run in runs if end in {run[0][1:], run[-1][1:]}), None)
            if onward is None:
                break
            runs.remove(onward)
            ring = ring + (onward if onward[0][1:] == end else onward[::-1])[1:]
        else:
            rings.append(ring)
    return rings


def _draw(tags: Mapping[str, str]) -> int:
    return max((draws.get(tags[key], draws.get("*", 0)) for key, draws in _DRAWS.items() if key in tags), default=0)
