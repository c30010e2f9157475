"""Turns what a real city has (rules, one-way streets, hills, crossings, cycleways) into costs on blocks."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from sqlalchemy import Connection

from pipeline.city.alongside import share_alongside
from pipeline.city.arrays import Flags, Floats
from pipeline.city.crossings import find_crossings
from pipeline.city.ferries import ferry_costs
from pipeline.city.new_links import price_new_links
from pipeline.city.slopes import climbing_costs
from pipeline.city.street_rules import street_traits
from pipeline.database.tables import read_layer, read_table
from pipeline.study.settings import Crossings, Study

# How far from a road's middle its separate cycleway or its pavement may lie, and along what share of it.
BESIDE_M, PAVEMENT_M, MOSTLY = 20, 15, 0.5
ROADS_WITH_PAVEMENTS = "trunk|primary|secondary|tertiary|residential|unclassified|living_street|busway"
_BLOCKS = """
SELECT block_id, source, target, length_m, coalesce(street_id, -1) AS street_id,
       coalesce(reverse_street_id, -1) AS reverse_street_id,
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
    """Each block's costs. Hills and crossings cost the same on a cycleway as off."""
    blocks, traits = read_table(db, _BLOCKS), street_traits(db, study)
    # Row -1 stands for a link that a repair added, which follows no rule.
    own = traits.loc[blocks["street_id"].where(blocks["street_id"].isin(traits.index), -1)].reset_index()
    # A two-way street may come as two one-way lines, of which the block keeps one and notes the other.
    reverse = traits.drop(-1).reindex(blocks["reverse_street_id"]).reset_index()
    forth_on, forth = _factors(own, reverse["walk_against"], blocks["matched"], "along")
    back_on, back = _factors(own, reverse["walk_along"], blocks["matched"], "against")

    afloat = (own["kind"] == "ferry").to_numpy()
    existing = (blocks["matched"] | own["existing"]) & ~afloat
    buildable = own["buildable"]
    tags = None
    if study.existing:
        # A cycleway on a median is matched to one carriageway, and serves the other too.
        lines, drawn = (read_layer(db, query)["geom"].to_numpy() for query in (_LINES, _DRAWN))
        served = share_alongside(lines, drawn, study.existing.within_m) > MOSTLY
        buildable &= own["ruled_buildable"] | existing | ~served
    if study.streets.osm_rules:
        buildable &= own["ruled_buildable"] | ~_served_already(db, own["kind"], existing)
        stress = _riders_stress(traits).clip(lower=1).rename("stress")
        tags = read_table(db, _TAGS).join(stress, "street_id").drop(columns="street_id")

    crossing, unmatched = _junction_costs(db, study.crossings, blocks)
    crossings, crossing_blocks = find_crossings(db, study, traits) if study.crossings.by_stress else (None, None)
    if crossing_blocks is not None:
        by_block = crossing_blocks.groupby("block_id")["cost_m"].sum()
        crossing = crossing + by_block.reindex(blocks["block_id"], fill_value=0).to_numpy()

    uphill, back_uphill, unknown_m = climbing_costs(db, study.slope, blocks)
    length, extra, back_extra = blocks["length_m"], crossing + uphill, crossing + back_uphill
    costs = pd.DataFrame(
        {
            "block_id": blocks["block_id"],
            "cost_on": length * forth_on + extra,
            "cost_off": length * forth + extra,
            "back_on": length * back_on + back_extra,
            "back_off": length * back + back_extra,
            "budget_m": length * own["build_cost"],
            "buildable": buildable,
            "existing": existing,
        }
    )
    if afloat.any():
        _charge_ferries(costs, own[afloat], blocks.loc[afloat, "length_m"], ferry_costs(db, blocks, afloat))
    costs = price_new_links(db, study, costs)

    heights = pd.DataFrame({"kind": "no_elevation", "metres": [unknown_m] if unknown_m else []})
    problems = [unmatched[["geom"]].assign(kind="crossing_unmatched"), heights]
    return Costs(
        costs, tags, problems, _block_traits(costs, own, reverse, blocks["matched"]), crossings, crossing_blocks
    )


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
    """The stress that paint leaves, in the worse of the directions that are ridden."""
    along = traits["stress_along"].where(traits["walk_along"] <= traits["walk_against"], 0)
    against = traits["stress_against"].where(traits["walk_against"] <= traits["walk_along"], 0)
    return along.clip(lower=against)


def _factors(own: pd.DataFrame, reverse_walk: pd.Series, matched: pd.Series, way: str) -> tuple[pd.Series, pd.Series]:
    """The factors on the length in one direction, with a cycleway and without."""
    walking = np.maximum(own["walk"], np.fmin(own[f"walk_{way}"], reverse_walk))
    # A cycleway that the tags describe is ridden as they say. Any other is two-way, be it new, drawn or from a rule.
    as_tagged = own["existing"] & ~own["ruled_existing"] & ~matched
    riding = own[f"penalty_{way}"].where(~own[f"lane_{way}"] & ~own["existing"], 1)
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
    path = (kind == "path").to_numpy()
    served: Flags = share_alongside(lines, lines[path & existing], BESIDE_M) > MOSTLY
    served[path] |= share_alongside(lines[path], roads, PAVEMENT_M) > MOSTLY
    return served


def _junction_costs(db: Connection, crossings: Crossings, blocks: pd.DataFrame) -> tuple[Floats, GeoDataFrame]:
    """A junction's cost lies half on each block that meets it, so that passing through pays it once."""
    # The links that repairs add are no streets to cross.
    legs = np.bincount(np.r_[blocks["source"], blocks["target"]], np.tile(blocks["street_id"] >= 0, 2))
    cost = np.zeros(len(legs))
    for least_legs, cost_m in sorted(crossings.by_legs.items()):
        cost[legs >= least_legs] = cost_m
    points = read_layer(db, _CROSSING_POINTS, within_m=crossings.points.within_m if crossings.points else 0)
    if crossings.points:
        cost[points["vertex_id"].dropna().to_numpy(np.int64)] = crossings.points.cost_m
    return (cost[blocks["source"]] + cost[blocks["target"]]) / 2, points[points["vertex_id"].isna()]
