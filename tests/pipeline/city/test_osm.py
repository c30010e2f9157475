"""Tags on ways, judged with no database. Each factor is worked by hand from docs/openstreetmap.md."""

import math

import pandas as pd
import pytest
from support.extracts import tagged
from support.processes import ROOT

from gis_loader.values import matching
from pipeline.city.ferries import minutes
from pipeline.city.osm import QUIET_RULES, osm_traits, tags_used
from pipeline.study.settings import Osm

ROAD = "highway=residential"
ONE_WAY = "highway=secondary oneway=yes"
# The factor on the length along the way and against it, and whether a cycleway is built, may be, or is barred.
WAYS = {
    "highway=path sac_scale=hiking mtb:scale=1+": (1.1, 1.1, "open"),
    "highway=path sac_scale=mountain_hiking": (3, 3, "barred"),
    "highway=path sac_scale=alpine_hiking bicycle=yes": "closed",
    "highway=path bicycle=designated mtb:scale=2-": (3, 3, "barred"),
    "highway=cycleway mtb:scale:imba=3": (3, 3, "barred"),
    "highway=track smoothness=very_horrible": (3, 3, "barred"),
    "highway=cycleway smoothness=impassable": "closed",
    "highway=steps bicycle=yes": (6, 6, "barred"),
    "highway=steps bicycle=designated cycleway=lane": (6, 6, "barred"),
    f"{ROAD} access=military": "closed",
    f"{ROAD} bicycle=permit": "closed",
    "highway=track vehicle=agricultural;forestry": "closed",
    f"{ROAD} access=delivery;destination": (1.5, 1.5, "open"),
    f"{ROAD} access=permit bicycle=yes": (1.5, 1.5, "open"),
    f"{ROAD} bicycle:forward=no": (3, 1.5, "open"),
    f"{ROAD} bicycle:backward=use_sidepath": (1.5, 3, "open"),
    f"{ROAD} vehicle:backward=no": (1.5, 3, "open"),
    f"{ROAD} access:forward=private": (3, 1.5, "open"),
    f"{ROAD} vehicle:backward=no bicycle=yes": (1.5, 1.5, "open"),
    f"{ROAD} oneway=yes bicycle:backward=yes": (1.5, 1.5, "open"),
    f"{ROAD} bicycle=no bicycle:backward=yes": (3, 1.5, "open"),
    f"{ROAD} bicycle:forward=no bicycle:backward=no": "closed",
    "highway=tertiary motor_vehicle=no": (1.1, 1.1, "open"),
    "highway=primary motorcar=no lanes=4": (1.1, 1.1, "open"),
    "highway=tertiary motor_vehicle=destination": (2.5, 2.5, "open"),
    "highway=unclassified lanes=6 maxspeed=30": (2.5, 2.5, "open"),
    f"{ROAD} lanes:forward=2 lanes:backward=2": (2.5, 2.5, "open"),
    f"{ROAD} lanes=4 maxspeed=70": (4, 4, "open"),
    f"{ROAD} lanes=3": (1.5, 1.5, "open"),
    "highway=motorway bicycle=yes cycleway=lane": (1, 3, "built"),
    "highway=motorway_link bicycle=yes cycleway=lane": (1, 3, "built"),
    "highway=motorway bicycle=yes cycleway=lane oneway=no": (1, 1, "built"),
    f"{ONE_WAY} cycleway:left=lane": (1, 3, "built"),
    f"{ONE_WAY} cycleway:left=lane cycleway:left:oneway=-1": (2.5, 1, "open"),
    f"{ONE_WAY} cycleway:right=lane cycleway:right:oneway=-1 oneway:bicycle=no": (2.5, 1, "open"),
    f"{ONE_WAY} cycleway:right=lane oneway:bicycle=no": (1, 2.5, "open"),
    f"{ONE_WAY} cycleway:right=lane cycleway:left=lane cycleway:left:oneway=-1": (1, 1, "built"),
    f"{ONE_WAY} cycleway:right=lane cycleway:left=opposite_lane": (1, 1, "built"),
    f"{ONE_WAY} cycleway:left=track cycleway:left:oneway=no": (1, 1, "built"),
    f"{ONE_WAY} cycleway:right=track cycleway:right:oneway=no": (1, 1, "built"),
    f"{ONE_WAY} cycleway:left=separate cycleway:left:oneway=no": (2.5, 3, "barred"),
    "highway=secondary oneway=-1 cycleway:right=lane": (3, 1, "built"),
    "highway=secondary oneway=-1 cycleway=opposite_lane": (1, 2.5, "open"),
    "highway=secondary cycleway:right=track cycleway:right:oneway=no": (1, 1, "built"),
    "highway=pedestrian bicycle=no": (3, 3, "barred"),
    "highway=footway bicycle=dismount": (3, 3, "barred"),
    "highway=path bicycle=no": (3, 3, "barred"),
    "highway=pedestrian area=yes bicycle=yes": (1.1, 1.1, "open"),
    "man_made=pier": (3, 3, "barred"),
    "man_made=pier access=private": "closed",
    "route=ferry bicycle=no": "closed",
    "route=ferry foot=no": "closed",
}


def verdicts(ways, **settings):
    tags = pd.DataFrame(list(map(tagged, ways)), columns=tags_used(), dtype=object).fillna("")
    return dict(zip(ways, map(verdict, osm_traits(tags, Osm(**settings), 1.5).itertuples()), strict=True))


def verdict(way):
    if not way.rideable:
        return "closed"
    along = max(way.walk, way.walk_along, 1 if way.existing or way.lane_along else way.penalty)
    against = max(way.walk, way.walk_against, 1 if way.existing or way.lane_against else way.penalty)
    state = "built" if way.existing else "open" if way.buildable and not way.has_cycleway else "barred"
    return round(along, 6), round(against, 6), state


def test_each_way():
    assert verdicts(WAYS) == WAYS


def test_a_contraflow_lane_that_does_not_count_may_still_be_ridden():
    ways = {f"{ONE_WAY} cycleway:left=lane cycleway:left:oneway=-1": (2.5, 2.5, "open")}
    assert verdicts(ways, lanes=False) == ways


def test_lanes_where_traffic_keeps_left():
    ways = {
        f"{ONE_WAY} cycleway:left=lane oneway:bicycle=no": (1, 2.5, "open"),
        f"{ONE_WAY} cycleway:right=lane cycleway:right:oneway=-1": (2.5, 1, "open"),
    }
    assert verdicts(ways, drive_on="left") == ways


def test_a_rule_matches_any_of_a_tags_values():
    refs = {"ref": ["A 7;B 12", "B 12; A 7", "A 70;B 12", "A 7", "B 12;", None]}
    assert matching(refs, {"ref": ["A 7"]}, 6, "") == [True, True, False, True, False, False]
    assert matching(refs, {"ref": ["A 7;B 12", ""]}, 6, "") == [True, False, False, False, False, True]


def test_durations():
    times = {"15": 15, "00:15": 15, "1:05:30": 65.5, "PT1H5M": 65, "15 min": 15, "2 hours": 120, "7.5": 7.5}
    assert {text: minutes(text) for text in times} == pytest.approx(times)
    assert all(math.isnan(minutes(text)) for text in ("", "often", "00:00", "-5", "9" * 400))


SIGNED = "bicycle=designated"
# The stress of the motor traffic without `signed_routes`, and with it.
QUIET_ROUTES = {
    ROAD: (2, 2),
    f"{ROAD} {SIGNED}": (2, 1),
    f"{ROAD} lcn=yes maxspeed=40": (2, 1),
    f"{ROAD} rcn_ref=7": (2, 1),
    f"{ROAD} lcn=proposed lcn_ref=7": (2, 2),
    f"{ROAD} traffic_calming=hump": (2, 1),
    f"{ROAD} traffic_calming=no": (2, 2),
    f"{ROAD} {SIGNED} maxspeed=70": (3, 3),
    "highway=tertiary cycleway=shared_lane lanes=2 maxspeed=25mph": (3, 2),
    "highway=tertiary ciclovias:route=bicycle": (3, 2),
    "highway=tertiary cycleway=lane": (3, 3),
    f"highway=tertiary {SIGNED} cycleway=lane": (3, 3),
    f"highway=tertiary {SIGNED} maxspeed=50": (3, 3),
    "highway=tertiary ciclovias:calmed=yes maxspeed=50": (3, 2),
    f"highway=tertiary {SIGNED} lanes=3": (3, 3),
    f"highway=tertiary {SIGNED} lanes=2 oneway=yes": (3, 3),
    f"highway=tertiary {SIGNED} lanes=1 oneway=yes": (3, 2),
    f"highway=secondary {SIGNED}": (3, 3),
    f"highway=secondary {SIGNED} maxspeed=40": (3, 2),
    f"highway=secondary {SIGNED} maxspeed=40 lanes=4": (4, 4),
    f"highway=primary {SIGNED} maxspeed=40": (3, 3),
}


@pytest.mark.parametrize("lanes", [True, False, "by_stress"])
def test_signed_routes_lower_the_stress_of_narrow_slow_streets(lanes):
    tags = pd.DataFrame(list(map(tagged, QUIET_ROUTES)), columns=tags_used(), dtype=object).fillna("")
    without, signed = (osm_traits(tags, Osm(lanes=lanes, signed_routes=on), 1.5)["stress"] for on in (False, True))
    assert dict(zip(QUIET_ROUTES, zip(without, signed, strict=True), strict=True)) == QUIET_ROUTES


def test_the_manual_shows_the_rules_for_quiet_routes():
    assert QUIET_RULES.read_text() in (ROOT / "docs" / "openstreetmap.md").read_text("utf-8")
