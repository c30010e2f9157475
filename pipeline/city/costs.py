"""Turns what a real city has (rules, one-way streets, hills, crossings, cycleways) into costs on blocks."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from sqlalchemy import Connection

from pipeline.city.alongside import share_alongside
from pipeline.city.arrays import NO_STREET, Flags, Floats
from pipeline.city.crossings import find_crossings
from pipeline.city.ferries import ferry_costs
from pipeline.city.new_links import price_new_links
from pipeline.city.slopes import climbing_costs
from pipeline.city.street_rules import street_traits, traits_of_blocks
from pipeline.database.tables import read_layer, read_table
from pipeline.study.settings import Crossings, Study

# A road's separate cycleway lies within this distance of its middle, and its pavement within this.
BESIDE_M = 20
PAVEMENT_M = 15
# One line runs along another if it does so for more than this share of its length.
MOSTLY = 0.5
ROADS_WITH_PAVEMENTS = "trunk|primary|secondary|tertiary|residential|unclassified|living_street|busway"

_BLOCKS = f"""
SELECT block_id, source, target, length_m, coalesce(street_id, {NO_STREET}) AS street_id,
       coalesce(reverse_street_id, {NO_STREET}) AS reverse_street_id,
       block_id IN (SELECT block_id FROM existing_blocks) AS matched
FROM blocks WHERE rideable ORDER BY block_id
"""
_TAGS = """
SELECT block_id, street_id, coalesce(attributes ->> 'osm_id', '') AS osm_id, coalesce(attributes ->> 'highway', '')
    AS highway
FROM blocks JOIN streets USING (street_id)
"""
_LINES = "SELECT geom FROM blocks WHERE rideable ORDER BY block_id"
_DRAWN = "SELECT (ST_Dump(geom)).geom FROM existing_cycleways"
_ROADS = "SELECT blocks.geom FROM blocks JOIN streets USING (street_id) WHERE attributes ->> 'highway' ~ :roads"
_CROSSING_POINTS = """
SELECT point.geom, (SELECT vertex_id FROM vertices WHERE ST_DWithin(geom, point.geom, :within_m) AND network > 0
                    ORDER BY ST_Distance(geom, point.geom), vertex_id LIMIT 1) AS vertex_id
FROM crossing_points, ST_Dump(geom) AS point
"""


class Costs(NamedTuple):
    """The rows of block_costs, block_tags, cost_problems, block_traits, crossings and crossing_blocks."""

    blocks: pd.DataFrame
    tags: pd.DataFrame | None
    problems: list[pd.DataFrame]
    traits: pd.DataFrame
    crossings: pd.DataFrame | None
    crossing_blocks: pd.DataFrame | None


def block_costs(db: Connection, study: Study) -> Costs:
    """Work out each block's costs in metres of riding, with a cycleway and without.

    Hills and crossings cost the same on a cycleway as off it.
    """
    blocks = read_table(db, _BLOCKS)
    traits = street_traits(db, study)
    own = traits_of_blocks(traits, blocks["street_id"]).reset_index()
    # A two-way street may come as two one-way lines, of which the block keeps one and notes the other.
    reverse = traits.drop(NO_STREET).reindex(blocks["reverse_street_id"]).reset_index()

    is_ferry = (own["kind"] == "ferry").to_numpy()
    existing = (blocks["matched"] | own["existing"]) & ~is_ferry
    buildable = _buildable(db, study, own, existing)

    crossing_m, unmatched_points = _junction_costs(db, study.crossings, blocks)
    crossings = None
    crossing_blocks = None
    if study.crossings.by_stress:
        crossings, crossing_blocks = find_crossings(db, study, traits)
        by_block = crossing_blocks.groupby("block_id")["cost_m"].sum()
        crossing_m = crossing_m + by_block.reindex(blocks["block_id"], fill_value=0).to_numpy()

    climbing = climbing_costs(db, study.slope, blocks)
    forth_extra_m = crossing_m + climbing.forth_m
    back_extra_m = crossing_m + climbing.back_m

    forth_on, forth_off = _factors(own, reverse["walk_against"], blocks["matched"], "along")
    back_on, back_off = _factors(own, reverse["walk_along"], blocks["matched"], "against")
    length_m = blocks["length_m"]
    costs = pd.DataFrame(
        {
            "block_id": blocks["block_id"],
            "cost_on": length_m * forth_on + forth_extra_m,
            "cost_off": length_m * forth_off + forth_extra_m,
            "back_on": length_m * back_on + back_extra_m,
            "back_off": length_m * back_off + back_extra_m,
            "budget_m": length_m * own["build_cost"],
            "buildable": buildable,
            "existing": existing,
        }
    )
    if is_ferry.any():
        _charge_ferries(costs, own[is_ferry], length_m[is_ferry], ferry_costs(db, blocks, is_ferry))
    costs = price_new_links(db, study, costs)

    no_heights = pd.DataFrame({"kind": "no_elevation", "metres": [climbing.unknown_m] if climbing.unknown_m else []})
    return Costs(
        blocks=costs,
        tags=_block_tags(db, traits) if study.streets.osm_rules else None,
        problems=[unmatched_points[["geom"]].assign(kind="crossing_unmatched"), no_heights],
        traits=_block_traits(costs, own, reverse, blocks["matched"]),
        crossings=crossings,
        crossing_blocks=crossing_blocks,
    )


def _buildable(db: Connection, study: Study, own: pd.DataFrame, existing: pd.Series) -> pd.Series:
    """Which blocks may be built on. One that a cycleway beside it serves may not, unless a rule says that it may."""
    buildable = own["buildable"]
    if study.existing:
        # A cycleway on a median is matched to one carriageway, and serves the other too.
        lines = read_layer(db, _LINES)["geom"].to_numpy()
        cycleways = read_layer(db, _DRAWN)["geom"].to_numpy()
        is_served = share_alongside(lines, cycleways, study.existing.within_m) > MOSTLY
        buildable = buildable & (own["ruled_buildable"] | existing | ~is_served)

    if study.streets.osm_rules:
        buildable = buildable & (own["ruled_buildable"] | ~_served_already(db, own["kind"], existing))
    return buildable


def _block_tags(db: Connection, traits: pd.DataFrame) -> pd.DataFrame:
    """The rows of block_tags."""
    stress = _riders_stress(traits).clip(lower=1).rename("stress")
    return read_table(db, _TAGS).join(stress, "street_id").drop(columns="street_id")


def _block_traits(costs: pd.DataFrame, own: pd.DataFrame, reverse: pd.DataFrame, matched: pd.Series) -> pd.DataFrame:
    """The rows of block_traits."""
    two_way_cycleway = matched | own["ruled_existing"]
    return pd.DataFrame(
        {
            "block_id": costs["block_id"],
            "stress": _riders_stress(own).where(~costs["existing"], 1),
            "one_way_forth": (np.fmin(own["walk_along"], reverse["walk_against"]) > 1) & ~two_way_cycleway,
            "one_way_back": (np.fmin(own["walk_against"], reverse["walk_along"]) > 1) & ~two_way_cycleway,
        }
    )


def _riders_stress(traits: pd.DataFrame) -> pd.Series:
    """The stress that riders feel, once painted lanes are counted, in the worse of the directions that are ridden."""
    along = traits["stress_along"].where(traits["walk_along"] <= traits["walk_against"], 0)
    against = traits["stress_against"].where(traits["walk_against"] <= traits["walk_along"], 0)
    return along.clip(lower=against)


def _factors(own: pd.DataFrame, reverse_walk: pd.Series, matched: pd.Series, way: str) -> tuple[pd.Series, pd.Series]:
    """The factors on the length with a cycleway and without, for the `way` "along" the street or "against" it."""
    walking = np.maximum(own["walk"], np.fmin(own[f"walk_{way}"], reverse_walk))
    has_no_lane = ~own[f"lane_{way}"] & ~own["existing"]
    riding = own[f"penalty_{way}"].where(has_no_lane, 1)

    # A cycleway that the tags describe is ridden as they say. Any other is two-way, be it new, drawn or from a rule.
    as_tagged = own["existing"] & ~own["ruled_existing"] & ~matched
    return walking.where(as_tagged, 1), np.maximum(riding, walking)


def _charge_ferries(costs: pd.DataFrame, ferries: pd.DataFrame, length_m: pd.Series, time_m: Floats) -> None:
    """A ferry costs its time, unless a rule gives it a `penalty`. No cycleway or hill changes that."""
    cost = (length_m * ferries["penalty"]).where(ferries["ruled_penalty"], time_m)
    for column in ("cost_on", "cost_off"):
        costs.loc[ferries.index, column] = cost * ferries["walk_along"]
    for column in ("back_on", "back_off"):
        costs.loc[ferries.index, column] = cost * ferries["walk_against"]


def _served_already(db: Connection, kind: pd.Series, existing: pd.Series) -> Flags:
    """Which blocks have a separate cycleway along them, or are the pavement of a road."""
    lines = read_layer(db, _LINES)["geom"].to_numpy()
    roads = read_layer(db, _ROADS, roads=ROADS_WITH_PAVEMENTS)["geom"].to_numpy()
    is_path = (kind == "path").to_numpy()

    served: Flags = share_alongside(lines, lines[is_path & existing], BESIDE_M) > MOSTLY
    served[is_path] |= share_alongside(lines[is_path], roads, PAVEMENT_M) > MOSTLY
    return served


def _junction_costs(db: Connection, crossings: Crossings, blocks: pd.DataFrame) -> tuple[Floats, GeoDataFrame]:
    """What each block pays for the junctions at its ends, and the crossing points that are near no junction.

    A junction's cost lies half on each block that meets it, so that passing through pays it once.
    """
    # The connectors that repairs add are no streets to cross.
    is_street = blocks["street_id"] != NO_STREET
    legs = np.bincount(np.r_[blocks["source"], blocks["target"]], np.tile(is_street, 2))

    vertex_cost_m = np.zeros(len(legs))
    for least_legs, cost_m in sorted(crossings.by_legs.items()):
        vertex_cost_m[legs >= least_legs] = cost_m

    points = read_layer(db, _CROSSING_POINTS, within_m=crossings.points.within_m if crossings.points else 0)
    if crossings.points:
        vertex_cost_m[points["vertex_id"].dropna().to_numpy(np.int64)] = crossings.points.cost_m

    block_cost_m = (vertex_cost_m[blocks["source"]] + vertex_cost_m[blocks["target"]]) / 2
    return block_cost_m, points[points["vertex_id"].isna()]
