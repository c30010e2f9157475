"""A rough count of residents and of destinations, from an extract's buildings, shops, schools and workplaces."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import osmium
import pandas as pd
import shapely
from osmium.osm import NODE, RELATION, WAY

from gis_loader.osm.extract import DEGREE_M, Bounds, Extract, Node, far_from, open_extract, places_of
from gis_loader.osm.floor_space import KIND_ON_LAND, LEAST_SHED_M2, people_in

# The trips that a place draws, in jobs, by a key and its value. "*" stands for any other value.
_DRAWS = {
    "amenity": {
        "university": 500, "college": 300, "hospital": 400, "school": 200, "marketplace": 80, "library": 50,
        "kindergarten": 30, "theatre": 30, "cinema": 30, "townhall": 30, "clinic": 30, "community_centre": 30,
        "restaurant": 10, "cafe": 10, "fast_food": 10, "bar": 10, "pub": 10, "bank": 10, "pharmacy": 10,
        "place_of_worship": 10, "doctors": 10,
    },
    "shop": {"mall": 300, "department_store": 150, "supermarket": 60, "*": 10},
    "office": {"*": 20},
    "railway": {"station": 300},
    "leisure": {"sports_centre": 40, "fitness_centre": 20},
}  # fmt: skip
_LEAST_RING_NODES = 4

# The longitude and latitude of each corner. The last is the first again.
Ring = list[tuple[float, float]]


class _Outline(NamedTuple):
    """A closed way or a multipolygon."""

    tags: dict[str, str]
    outer: list[Ring]
    inner: list[Ring]


class _Activity(NamedTuple):
    """The people at one point, in degrees."""

    x: float
    y: float
    residents: float
    attractions: float


def read_activity(path: Path, bounds: Bounds) -> pd.DataFrame:
    """The `x` and `y`, in degrees, of each building and place there, and its `residents` and `attractions`."""
    with open_extract(path) as extract:
        wanted = osmium.filter.KeyFilter("building", *_DRAWS)
        rows = [
            _Activity(node.lon, node.lat, residents=0, attractions=_draw(dict(node.tags)))
            for node in extract.objects(NODE, wanted)
            if node.location.valid()
        ]
        land = _WorkingLand(extract, bounds)
        for outline in _outlines(extract, wanted, bounds):
            rows += _activity_in(outline, land)

    activity = pd.DataFrame(rows, columns=_Activity._fields, dtype=float)
    west, south, east, north = bounds
    return activity[activity["x"].between(west, east) & activity["y"].between(south, north)]


def _activity_in(outline: _Outline, land: "_WorkingLand") -> Iterator[_Activity]:
    """A row for each ring. That of a courtyard is below zero, and takes off what its outer ring counted there."""
    tags = outline.tags | land.kind_of(outline)
    draw = _draw(outline.tags)

    for ring in outline.outer:
        residents, jobs = people_in(tags, _area_m2(ring), is_destination=draw > 0)
        yield _Activity(*_middle(ring), residents, jobs + draw)
    for ring in outline.inner:
        residents, jobs = people_in(tags, -_area_m2(ring), is_destination=draw > 0)
        yield _Activity(*_middle(ring), residents, jobs)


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
        for land in _outlines(extract, wanted, bounds):
            self._kinds.append(KIND_ON_LAND[land.tags["landuse"]])
            areas.append(_polygon(land.outer).difference(_polygon(land.inner)))
        self._areas = shapely.STRtree(areas)

    def kind_of(self, building: _Outline) -> dict[str, str]:
        """The tag that the land implies for a large building that says nothing of its use, if any."""
        says_its_use = building.tags.get("building") != "yes" or _draw(building.tags) > 0
        if says_its_use or sum(map(_area_m2, building.outer)) < LEAST_SHED_M2:
            return {}
        found = self._areas.query(shapely.Point(_middle(building.outer[0])), predicate="within")
        return {"building": self._kinds[found.min()]} if len(found) else {}


def _polygon(rings: list[Ring]) -> shapely.Geometry:
    polygons = [shapely.Polygon(ring) for ring in rings if len(ring) >= _LEAST_RING_NODES]
    return shapely.union_all([shapely.make_valid(polygon).buffer(0) for polygon in polygons])


def _middle(ring: Ring) -> tuple[float, float]:
    x, y = np.array(ring).T
    return x.mean(), y.mean()


def _area_m2(ring: Ring) -> float:
    """By the shoelace formula, with the longitudes shrunk as they are at the ring's latitude."""
    x, y = (np.array(ring) - ring[0]).T
    area_deg2 = abs(x[1:] @ y[:-1] - y[1:] @ x[:-1]) / 2
    _longitude, latitude = ring[0]
    return float(area_deg2 * DEGREE_M**2 * math.cos(math.radians(latitude)))


def _outlines(extract: Extract, wanted: object, bounds: Bounds) -> Iterator[_Outline]:
    """The closed ways and the multipolygons that pass a filter."""
    multipolygons = []
    for relation in extract.objects(RELATION, wanted):
        if relation.tags.get("type") == "multipolygon":
            role_of_way = {member.ref: member.role for member in relation.members if member.type == "w"}
            outer_ways = [way_id for way_id, role in role_of_way.items() if role != "inner"]
            inner_ways = [way_id for way_id, role in role_of_way.items() if role == "inner"]
            multipolygons.append((dict(relation.tags), outer_ways, inner_ways))
    outer_members = {way_id for _tags, outer_ways, _inner_ways in multipolygons for way_id in outer_ways}
    inner_members = {way_id for _tags, _outer_ways, inner_ways in multipolygons for way_id in inner_ways}

    # An outer way's own tags repeat its relation's. An inner way's are those of what stands in the courtyard.
    for way in extract.ways(wanted):
        if way.id in outer_members or far_from(way, bounds):
            continue
        for run in extract.runs(way):
            if run[0] == run[-1]:
                yield _Outline(dict(way.tags), outer=[places_of(run)], inner=[])

    members = extract.ways_by_id(outer_members | inner_members)
    runs = {way.id: extract.runs(way) for way in members if not far_from(way, bounds)}
    for tags, outer_ways, inner_ways in multipolygons:
        outer = _rings(outer_ways, runs)
        if outer:
            yield _Outline(tags, outer, _rings(inner_ways, runs))


def _rings(way_ids: list[int], runs: dict[int, list[list[Node]]]) -> list[Ring]:
    """The closed rings that some ways make when they are joined end to end, in any order and direction."""
    loose = [places_of(run) for way_id in way_ids for run in runs.get(way_id, ())]
    rings = []
    while loose:
        ring = loose.pop()
        while ring[0] != ring[-1]:
            onward = next((line for line in loose if ring[-1] in {line[0], line[-1]}), None)
            if onward is None:
                break
            loose.remove(onward)
            in_order = onward if onward[0] == ring[-1] else onward[::-1]
            ring += in_order[1:]

        if ring[0] == ring[-1]:
            rings.append(ring)
    return rings


def _draw(tags: Mapping[str, str]) -> int:
    """The most jobs that any of a place's tags stands for."""
    return max((draws.get(tags[key], draws.get("*", 0)) for key, draws in _DRAWS.items() if key in tags), default=0)
