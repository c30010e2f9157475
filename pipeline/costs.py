"""Turns what a real city has (rules, one-way streets, hills, crossings, cycleways) into costs on blocks."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import Flags, Floats
from pipeline.city import BlockCosts, City
from pipeline.console import say
from pipeline.database.store import Store
from pipeline.matching import match_lines
from pipeline.slopes import climbing_costs
from pipeline.street_rules import StreetAttributes
from pipeline.study import Crossings, Study


class CostProblem(NamedTuple):
    """A row of the table cost_problems."""

    kind: str
    metres: float | None
    geom: str | None


def block_costs(store: Store, study: Study, city: City) -> tuple[BlockCosts, list[CostProblem]]:
    """Each block's costs, and what could not be placed. Hills and crossings cost the same on a cycleway as off."""
    streets, length = StreetAttributes(store, study.streets), city.length_m

    def ruled(setting: str, default: float) -> Floats:
        return streets.look_up(streets.ruled(setting, default), city.street_id, default)

    forth = back = ruled("penalty", study.plan.penalty)
    if one_way := study.streets.one_way:
        along, against = (streets.matches({one_way.column: values}) for values in (one_way.along, one_way.against))
        # A two-way street may come as two one-way lines, of which the block keeps one and notes the other.
        forth, back = (
            np.where(
                streets.look_up(barred, city.street_id, 0) * streets.look_up(reverse_barred, city.reverse_street_id, 1),
                np.maximum(forth, one_way.walk_factor),
                forth,
            )
            for barred, reverse_barred in ((against, along), (along, against))
        )
    problems: list[CostProblem] = []
    extra = back_extra = _crossing_costs(store, study.crossings, city, problems)
    if study.slope:
        uphill, back_uphill, unknown_m = climbing_costs(store, study, study.slope)
        extra, back_extra = extra + uphill, back_extra + back_uphill
        problems += [CostProblem("no_elevation", unknown_m, None)] * (unknown_m > 0)
    costs = BlockCosts(
        cost_on=length + extra,
        cost_off=length * forth + extra,
        back_on=length + back_extra,
        back_off=length * back + back_extra,
        budget_m=length * ruled("build_cost", 1),
        buildable=ruled("buildable", 1) > 0,
        existing=_existing(store, study, city, problems),
    )
    return costs, problems


def _existing(store: Store, study: Study, city: City, problems: list[CostProblem]) -> Flags:
    if study.existing is None:
        return np.zeros(len(city.block_id), np.bool_)
    store.query("CREATE TEMP TABLE drawn AS SELECT geom FROM existing_cycleways")
    match = match_lines(store, city, study.existing.within_m, study.existing.angle_deg)
    problems += [CostProblem("cycleway_unmatched", *stretch) for stretch in match.unmatched]
    say(
        f"  existing cycleways: {match.drawn_m / 1000:.1f} km drawn, "
        f"on {city.length_m[match.blocks].sum() / 1000:.1f} km "
        f"of blocks; {match.unmatched_m / 1000:.1f} km matched no street"
    )
    return match.blocks


def _crossing_costs(store: Store, crossings: Crossings, city: City, problems: list[CostProblem]) -> Floats:
    """A junction's cost lies half on each block that meets it, so that passing through pays it once."""
    # The links that repairs add are no streets to cross.
    legs = np.bincount(np.r_[city.source, city.target], np.tile(city.street_id >= 0, 2))
    cost = np.zeros(len(legs))
    for least_legs, cost_m in sorted(crossings.by_legs.items()):
        cost[legs >= least_legs] = cost_m
    if points := crossings.points:
        nearest = store.query(
            "SELECT point.geom, (SELECT vertex_id FROM vertices WHERE ST_DWithin(geom, point.geom, %s) AND network > 0 "
            "ORDER BY ST_Distance(geom, point.geom), vertex_id LIMIT 1) FROM crossing_points, ST_Dump(geom) AS point",
            points.within_m,
        )
        cost[[vertex for _, vertex in nearest if vertex is not None]] = points.cost_m
        problems += [CostProblem("crossing_unmatched", None, point) for point, vertex in nearest if vertex is None]
    halves: Floats = (cost[city.source] + cost[city.target]) / 2
    return halves
