"""What marks a street as a quiet route, but is not among its own tags: cycle routes, and humps on its nodes."""

import numpy as np
import osmium
import pandas as pd
from osmium.osm import NODE, RELATION

from gis_loader.osm.extract import DEGREE_M, Extract

# The tags under which a way carries them.
ROUTE = "ciclovias:route"
CALMED = "ciclovias:calmed"
# Drivers speed up again between humps that are further apart, and after a single one.
WIDEST_SPACING_M = 150
LEAST_HUMPS = 2
_UNBUILT = {"proposed", "planned", "construction", "recommended", "disused", "abandoned"}
_NOT_SLOWING = {"no", "island", "painted_island", "rumble_strip"}


def ways_on_cycle_routes(extract: Extract) -> set[int]:
    """The ways of the cycle routes that exist today, except those for mountain bikes."""
    ways: set[int] = set()
    for route in extract.objects(RELATION, osmium.filter.TagFilter(("route", "bicycle"))):
        tags = route.tags
        if tags.get("state") in _UNBUILT or tags.get("network") == "mtb" or tags.get("signposted") == "no":
            continue
        ways.update(member.ref for member in route.members if member.type == "w" and member.role not in _UNBUILT)
    return ways


def calmed_ways(extract: Extract, points: pd.DataFrame) -> set[int]:
    """The ways with humps or chicanes all along. `points` has the columns `way`, `run`, `node`, `x` and `y`."""
    calming = extract.objects(NODE, osmium.filter.KeyFilter("traffic_calming"))
    hump_ids = [node.id for node in calming if node.tags["traffic_calming"] not in _NOT_SLOWING]
    humps = points[points["node"].isin(hump_ids)].groupby("way")["node"].nunique()

    with_humps = points[points["way"].isin(humps.index)]
    steps_deg = with_humps.groupby("run")[["x", "y"]].diff()
    steps_m = DEGREE_M * np.hypot(steps_deg["x"] * np.cos(np.radians(with_humps["y"])), steps_deg["y"])
    length_m = pd.Series(steps_m).groupby(with_humps["way"]).sum()
    return set(humps.index[(humps >= LEAST_HUMPS) & (length_m <= humps * WIDEST_SPACING_M)])
