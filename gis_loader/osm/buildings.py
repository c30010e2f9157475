"""A rough count of residents and of destinations, from an extract's buildings, shops, schools and workplaces."""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import osmium
import pandas as pd
from osmium.osm import NODE, RELATION, WAY

from gis_loader.osm.extract import Bounds, Extract, Node, far_from, open_extract

# These are assumptions. Floor area for each resident and each job, and the floors of a building that does not say.
HOME_M2, JOB_M2, USUAL_FLOORS = 50, 40, 2
# A building of no stated kind is taken to be this much home, and the rest work.
HOME_SHARE = 0.7
_HOMES = {"house", "detached", "semidetached_house", "terrace", "apartments", "residential", "dormitory", "bungalow"}
_EMPTY = {
    "no",
    "garage",
    "garages",
    "shed",
    "roof",
    "carport",
    "parking",
    "greenhouse",
    "hut",
    "ruins",
    "construction",
    "service",
    "barn",
}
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
_DEGREE_M = 111_200


def read_activity(path: Path, bounds: Bounds) -> pd.DataFrame:
    """The `x` and `y`, in degrees, of each building and place there, and its `residents` and `attractions`."""
    with open_extract(path) as extract:
        wanted = osmium.filter.KeyFilter("building", *_DRAWS)
        rows = [
            (node.lon, node.lat, 0.0, float(_draw(dict(node.tags))))
            for node in extract.objects(NODE, wanted)
            if node.location.valid()
        ]
        for tags, ring, sign in _outlines(extract, wanted, bounds):
            x, y = np.array(ring)[:, 1:].T
            area_deg2 = abs((x - x[0]) @ np.roll(y - y[0], 1) - (y - y[0]) @ np.roll(x - x[0], 1)) / 2
            residents, jobs = _people(tags, sign * area_deg2 * _DEGREE_M**2 * math.cos(math.radians(y[0])))
            rows.append((x.mean(), y.mean(), residents, jobs + _draw(tags) * (sign > 0)))
    activity = pd.DataFrame(rows, columns=["x", "y", "residents", "attractions"], dtype=float)
    return activity[activity["x"].between(bounds[0], bounds[2]) & activity["y"].between(bounds[1], bounds[3])]


def has_buildings(path: Path) -> bool:
    """Whether an extract has any building that is not also a street, as a covered passage is."""
    with open_extract(path) as extract:
        buildings = extract.objects(WAY | RELATION, osmium.filter.KeyFilter("building"))
        return any("highway" not in building.tags for building in buildings)


def _outlines(extract: Extract, wanted: object, bounds: Bounds) -> Iterator[tuple[dict[str, str], list[Node], int]]:
    """Each ring with the tags of its way or of its relation; and -1 if it is a courtyard."""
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
            yield from ((dict(way.tags), run, 1) for run in extract.runs(way) if run[0] == run[-1])

    runs = {way.id: extract.runs(way) for way in extract.ways_by_id(members) if not far_from(way, bounds)}
    for tags, roles in relations:
        outer = _rings([run for way, role in roles.items() if role != "inner" for run in runs.get(way, ())])
        inner = _rings([run for way, role in roles.items() if role == "inner" for run in runs.get(way, ())])
        yield from ((tags, ring, 1) for ring in outer)
        if outer:
            yield from ((tags, ring, -1) for ring in inner)


def _rings(runs: list[list[Node]]) -> list[list[Node]]:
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


def _people(tags: Mapping[str, str], ground_m2: float) -> tuple[float, float]:
    kind, floors = tags.get("building", "no"), re.match(r"\d{1,2}", tags.get("building:levels", ""))
    floor_m2 = 0 if kind in _EMPTY else ground_m2 * (int(floors[0]) if floors else USUAL_FLOORS)
    homes = 1 if kind in _HOMES else HOME_SHARE if kind == "yes" and not _draw(tags) else 0
    return homes * floor_m2 / HOME_M2, (1 - homes) * floor_m2 / JOB_M2
