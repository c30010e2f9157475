"""What it costs to cross a stressful road, and where a crossing can be built. See docs/crossings.md."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from sqlalchemy import Connection

from pipeline.city.arrays import NO_STREET
from pipeline.city.crossing_groups import group_junctions
from pipeline.city.junctions import Junction, Leg, find_junctions, leads_across
from pipeline.city.street_rules import traits_of_blocks
from pipeline.console import say
from pipeline.database.tables import read_numbers, read_table
from pipeline.study.settings import Study
from pipeline.words import _

# Signals are mapped at the stop line or the pedestrian crossing, up to this far from the junction along the streets.
SIGNALS_M = 25
# From this stress up a street is a road that may run through a junction, even if crossing it costs nothing.
ROAD_STRESS = 3

_BLOCK_COLUMNS = {"crossing_id": int, "block_id": int, "cost_m": float, "saving_m": float}
# A road that is closed to bicycles must be crossed all the same.
_BLOCKS = f"""
SELECT block_id, source, target, length_m, coalesce(street_id, {NO_STREET}) AS street_id, rideable::int,
       coalesce(reverse_street_id, {NO_STREET}) AS reverse_street_id, (feature IS NOT NULL)::int AS is_candidate
FROM blocks LEFT JOIN candidate_blocks USING (block_id) WHERE no_route IS NOT TRUE ORDER BY block_id
"""
_NAMES = "SELECT block_id, name FROM blocks WHERE block_id = ANY(:ids) AND name <> ''"
_SIGNALS = """
SELECT source, target, length_m, length_m * ST_LineLocatePoint(blocks.geom, node.geom) AS along_m
FROM street_nodes AS node JOIN blocks ON node.street_id = blocks.street_id AND ST_DWithin(blocks.geom, node.geom, 0.1)
WHERE kind = 'signals'
"""


class _Crossing(NamedTuple):
    """A row of the table crossings. `budget_m` is NaN where none can be built."""

    crossing_id: int
    name: str
    stress: int
    signals: bool
    cost_m: float
    budget_m: float
    geom: shapely.Point


def find_crossings(db: Connection, study: Study, traits: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the rows of the tables crossings and crossing_blocks.

    Args:
        db: A transaction on the study's tables.
        study: A study with `by_stress` in its [crossings].
        traits: What `street_traits` gives.

    """
    settings = study.crossings
    road_stress = min(ROAD_STRESS, *settings.by_stress)
    blocks = _blocks(db, traits, road_stress)
    if not blocks["stress"].any():
        say(_("  Warning: `by_stress` in [crossings] has no effect. Set the roads' `stress` in [[streets.rules]]."))

    junctions = find_junctions(db, blocks, road_stress)
    junctions = {vertex: found for vertex, found in junctions.items() if found.stress >= min(settings.by_stress)}
    groups, inside = group_junctions(blocks, junctions)

    signalled = _near_signals(db, blocks)
    names = _names(db, junctions)
    motorways = set(blocks.index[blocks["motorway"]])
    outside = set(blocks.index[blocks["outside"]])
    budget_m = _budget_m(study)

    crossings: list[_Crossing] = []
    shares = []
    for vertices in groups:
        members = [junctions[vertex] for vertex in vertices]
        road = [leg for junction in members for leg in junction.road]
        paying = [leg for junction in members for leg in junction.quiet if leg.block_id not in inside]
        if not paying:
            continue

        stress = max(junction.stress for junction in members)
        has_signals = not signalled.isdisjoint(vertices)
        untreated_m = settings.by_stress[max(level for level in settings.by_stress if level <= stress)]
        treated_m = min(settings.treated_m, untreated_m)
        cost_m = treated_m if has_signals else untreated_m

        road_ids = {leg.block_id for leg in road}
        is_allowed = not np.isnan(budget_m) and road_ids.isdisjoint(motorways) and not road_ids <= outside
        is_offered = is_allowed and cost_m > treated_m and leads_across(members, inside)
        saving_m = cost_m - treated_m if is_offered else 0.0
        price_m = budget_m if is_offered else np.nan

        road_name = _commonest_name(road, names)
        side_street = _commonest_name(paying, names, other_than=road_name)
        name = " / ".join(filter(None, (road_name, side_street)))
        point = _middle(members, side_street, names)

        crossing_id = len(crossings) + 1
        crossings.append(_Crossing(crossing_id, name, stress, has_signals, cost_m, price_m, point))
        # A rider pays half of the cost on the block before the crossing, and half on the block after it.
        for block_id, ends in sorted(Counter(leg.block_id for leg in paying).items()):
            shares.append((crossing_id, block_id, ends * cost_m / 2, ends * saving_m / 2))

    return (
        pd.DataFrame(crossings, columns=_Crossing._fields),
        pd.DataFrame(shares, columns=list(_BLOCK_COLUMNS)).astype(_BLOCK_COLUMNS),
    )


def _budget_m(study: Study) -> float:
    """The metres of budget that one crossing uses, or NaN if none may be built."""
    if study.crossings.cost is not None and study.plan.cost_per_km:
        return 1000 * study.crossings.cost / study.plan.cost_per_km
    return np.nan if study.crossings.build_m is None else study.crossings.build_m


def _blocks(db: Connection, traits: pd.DataFrame, road_stress: int) -> pd.DataFrame:
    """By block id, all that decides a block's part in a crossing. `stress` is that of its motor traffic."""
    stored = read_numbers(db, _BLOCKS).set_index("block_id")
    own = traits_of_blocks(traits, stored["street_id"]).set_index(stored.index)

    is_candidate = stored["is_candidate"] == 1
    is_busy_roundabout = own["roundabout"] & (own["stress"] >= road_stress)
    blocks = stored[["source", "target", "length_m"]].assign(
        stress=own["stress"],
        traffic=own["traffic"].where(stored["reverse_street_id"] == NO_STREET, 0),
        motorway=own["motorway"],
        roundabout=own["roundabout"],
        slip_road=own["slip_road"],
        outside=own["outside"],
        may_pay=(stored["rideable"] == 1) & (own["kind"] != "ferry") & ~is_busy_roundabout,
        is_track=(own["kind"] == "path") & own["existing"],
        is_candidate=is_candidate,
        is_connector=(stored["street_id"] == NO_STREET) & ~is_candidate,
    )
    _continue_roads(blocks, road_stress)
    return blocks


def _continue_roads(blocks: pd.DataFrame, road_stress: int) -> None:
    """A connector that mends a gap between two ends of a road is part of that road."""
    road = blocks[blocks["stress"] >= road_stress]
    ends = pd.concat([road.set_index(end)["stress"] for end in ("source", "target")])
    loose_ends = ends[~ends.index.duplicated(keep=False)]

    connectors = blocks[blocks["is_connector"]]
    stress = np.minimum(connectors["source"].map(loose_ends), connectors["target"].map(loose_ends))
    blocks.loc[connectors.index, "stress"] = pd.Series(stress).fillna(0).astype(int)


def _near_signals(db: Connection, blocks: pd.DataFrame) -> set[int]:
    """The vertices within `SIGNALS_M` of signals. It is measured along the streets, so not from a bridge above."""
    signals = read_table(db, _SIGNALS)
    if signals.empty:
        return set()

    distance_m = np.full(blocks[["source", "target"]].to_numpy().max() + 1, np.inf)
    np.minimum.at(distance_m, signals["source"], signals["along_m"])
    np.minimum.at(distance_m, signals["target"], signals["length_m"] - signals["along_m"])

    short = blocks[blocks["length_m"] <= SIGNALS_M]
    tails = np.r_[short["source"], short["target"]]
    heads = np.r_[short["target"], short["source"]]
    length_m = np.tile(short["length_m"], 2)

    # The distances spread from block to block, until none gets any shorter.
    while True:
        onward_m = distance_m[tails] + length_m
        nearer = (onward_m <= SIGNALS_M) & (onward_m < distance_m[heads])
        if not nearer.any():
            return set(np.flatnonzero(distance_m <= SIGNALS_M).tolist())
        np.minimum.at(distance_m, heads[nearer], onward_m[nearer])


def _middle(members: list[Junction], side_street: str, names: dict[int, str]) -> shapely.Point:
    """Where the side street meets the road, so that driveways nearby do not pull the point away."""
    named = [junction for junction in members if any(names.get(leg.block_id) == side_street for leg in junction.quiet)]
    middle = np.mean([junction.place for junction in named or members])
    return shapely.Point(middle.real, middle.imag)


def _names(db: Connection, junctions: dict[int, Junction]) -> dict[int, str]:
    ids = [leg.block_id for junction in junctions.values() for leg in (*junction.road, *junction.quiet)]
    return dict(read_table(db, _NAMES, ids=ids).itertuples(index=False))


def _commonest_name(legs: list[Leg], names: dict[int, str], other_than: str = "") -> str:
    counts = Counter(names.get(leg.block_id, "") for leg in legs)
    return next((name for name, _count in counts.most_common() if name not in {"", other_than}), "")
