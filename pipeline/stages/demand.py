"""The part of snap that models the demand, and draws the resamples. The methods are in pipeline/city/demand."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy.spatial import KDTree
from sqlalchemy import Connection

from pipeline.city.arrays import Ints
from pipeline.city.demand.draws import Members
from pipeline.city.demand.halves import SPLITS, best_smoothing, halves
from pipeline.city.demand.model import DemandModel
from pipeline.city.demand.routes import ROUTED, judged
from pipeline.console import say
from pipeline.database.queries import execute, run_scripts, script
from pipeline.database.records import Facts
from pipeline.database.tables import add_rows, read_layer, read_numbers
from pipeline.study.settings import Demand, Study
from pipeline.words import _, number, terminal_words

# A resample needs a good plan and a fair score, not every pair.
RESAMPLE_PAIRS = 8000
# Each split costs a fit of the gravity model, and the mean over the resamples evens out the noise of having few.
RESAMPLE_SPLITS = 2
# Plans are scored on all the file's trips up to this many pairs, and on a draw of that size beyond it.
MOST_SCORED_PAIRS = 500_000
# A zone that is a point has the vertices that are nearest to it, up to this share of the usual way to the next zone.
POINT_ZONE_REACH = 0.75

# Sets of pairs go by the number of their resample, the study's own being 0, and by whether they are held out.
SetKey = tuple[int, bool]
Sets = dict[SetKey, pd.DataFrame]
# The keys of the pairs that the plans are made for, and of the file's trips that those stand for.
OWN_PAIRS = (0, False)
ALL_TRIPS = (0, True)

_ZONES = """
SELECT zone, vertex_id AS vertex, network, ST_X(centre) AS x, ST_Y(centre) AS y, area_m2, served.geom,
       coalesce(residents, 0) AS residents, coalesce(attractions, 0) AS attractions
FROM served LEFT JOIN (SELECT trim(zone) AS zone, sum(residents) AS residents, sum(attractions) AS attractions
                       FROM zones GROUP BY 1) AS counted USING (zone)
ORDER BY number
"""


def model_demand(db: Connection, study: Study, demand: Demand, *, modelled: bool) -> Facts:
    """Draw the resamples, and if the demand is `modelled`, the pairs too."""
    run_scripts(db, "demand/zones.sql", spread=demand.spread, modelled=modelled)
    zones = read_layer(db, _ZONES)
    if zones.empty:
        return {}

    # A point stands for the ground up to the next.
    spacing_m = _usual_spacing_m(zones)
    areas_m2 = zones["area_m2"].astype(float).fillna(spacing_m**2)
    starts = _starts(db, zones, spacing_m) if demand.spread else None
    model = DemandModel(zones.assign(area_m2=areas_m2), starts, demand, study.max_km)

    drawing = _Drawing(study, demand, model, np.random.default_rng(demand.seed))
    sets, facts = drawing.estimated() if study.trips is None else drawing.sampled(db, modelled=modelled)
    if not sets:
        return facts

    every_pair = pd.concat(sets, names=["resample", "held_out", None]).reset_index(["resample", "held_out"])
    pairs = judged(db, study, every_pair)
    is_own = (pairs["resample"] == 0) & ~pairs["held_out"]
    _store_pairs(db, zones["zone"].to_numpy(), pairs[is_own])
    for key, part in pairs[~is_own].groupby(["resample", "held_out"]):
        store_set(db, key, part)

    if study.trips is None:
        run_scripts(db, "demand/estimated.sql")
    return facts


def store_set(db: Connection, key: SetKey, pairs: pd.DataFrame) -> None:
    """Put those of the judged pairs that are ridden into resample_pairs, in place of any under that key."""
    resample, held_out = key
    where = {"resample": int(resample), "held_out": bool(held_out)}
    execute(db, "DELETE FROM resample_pairs WHERE resample = :resample AND held_out = :held_out", **where)

    routed = pairs[pairs["cause"] == ROUTED]
    if len(routed):
        execute(
            db,
            "INSERT INTO resample_pairs VALUES (:resample, :held_out, :origins, :destinations, :trips)",
            origins=routed["origin_vertex"].tolist(),
            destinations=routed["destination_vertex"].tolist(),
            trips=(routed["trips"] * routed["cycled"]).tolist(),
            **where,
        )


@dataclass(frozen=True)
class _Drawing:
    """Draws a study's sets of pairs, and gives them with the facts for the summary."""

    study: Study
    demand: Demand
    model: DemandModel
    random: np.random.Generator

    def estimated(self) -> tuple[Sets, Facts]:
        """From the zones' residents."""
        if not self.model.zones["residents"].any():
            return {}, {}
        pairs = self.model.estimated_pairs(self.demand.most_pairs, self.random)
        return {OWN_PAIRS: pairs}, {"demand": {"decay_m": self.model.decay_m}, "drawn_pairs": True}

    def sampled(self, db: Connection, *, modelled: bool) -> tuple[Sets, Facts]:
        """From the table of trips. Unless the demand is `modelled`, only the resamples are drawn."""
        rows = read_numbers(db, script("demand/rows.sql")).sort_values("trip_id").drop(columns="trip_id")
        if not self.demand.spread:
            rows = rows[rows["origin"] != rows["destination"]]
        if rows.empty:
            return {}, {}

        smooth = self._smoothing(rows, SPLITS)
        sets, facts = self._own_sets(rows, smooth) if modelled else ({}, {})
        if smooth:
            message = _("  {share} of the trips are redrawn from a gravity model that falls off over {metres} m")
            say(message.format(share=terminal_words().percent(smooth, 0), metres=number(self.model.decay_m or 0)))
        return sets | self._resamples(rows), facts

    def _smoothing(self, rows: pd.DataFrame, splits: int) -> float:
        """The share of these rows' trips to redraw."""
        if self.demand.smooth != "auto":
            return self.demand.smooth

        # Whole numbers of trips, over the file's whole period, tell a census from a weighted sample.
        days = self.study.trips.days if self.study.trips else None
        as_counted = rows.assign(trips=(rows["trips"] * days).round(6)) if days else rows
        return best_smoothing(self.model, as_counted, self.random, splits)

    def _own_sets(self, rows: pd.DataFrame, smooth: float) -> tuple[Sets, Facts]:
        sets = {OWN_PAIRS: self.model.pairs(rows, smooth, self.demand.most_pairs, self.random)}
        short = rows[self.model.is_short(rows)] if self.study.max_km else rows
        facts: Facts = {
            "sample_rows": int(short["rows"].sum()),
            "demand": {"smooth": smooth, "decay_m": self.model.decay_m if smooth else None},
        }

        differs_from_the_file = smooth or self.demand.spread or len(rows) > self.demand.most_pairs
        if differs_from_the_file:
            sets[ALL_TRIPS], is_sampled = self._all_trips(rows)
            facts |= {"drawn_pairs": True, "all_trips_sampled": is_sampled}
        return sets, facts

    def _all_trips(self, rows: pd.DataFrame) -> tuple[pd.DataFrame, bool]:
        """The file's trips with none redrawn or left out, and whether they were too many for that."""
        # A stream of its own keeps these draws apart from those that the plans have seen.
        random = np.random.default_rng([self.demand.seed, 1])
        totals = rows.groupby(["origin", "destination"], as_index=False)["trips"].sum()

        # Spread trips need room for several points in a busy pair of zones.
        room = len(totals) + (self.demand.most_pairs if self.demand.spread else 0)
        pairs = self.model.pairs(totals, 0, min(room, MOST_SCORED_PAIRS), random)
        return pairs, len(totals) > MOST_SCORED_PAIRS

    def _resamples(self, rows: pd.DataFrame) -> Sets:
        sets: Sets = {}
        for resample, (used, held_out) in enumerate(halves(rows, self.demand.resamples, self.random), 1):
            if len(used) and len(held_out):
                # The study's own smoothing will not do, since it was chosen with the held-out rows in sight.
                smooth = self._smoothing(used, RESAMPLE_SPLITS)
                sets[resample, False] = self.model.pairs(used, smooth, RESAMPLE_PAIRS, self.random)
                sets[resample, True] = self.model.pairs(held_out, 0, RESAMPLE_PAIRS, self.random)
        return sets


def _usual_spacing_m(zones: GeoDataFrame) -> float:
    """The median distance from a zone's centre to the next. A lone zone has none."""
    centres = zones[["x", "y"]].to_numpy()
    # The nearest centre is the zone's own.
    distance_m, _nearest = KDTree(centres).query(centres, k=[2])
    return float(np.nan_to_num(np.median(distance_m), posinf=0))


def _starts(db: Connection, zones: GeoDataFrame, spacing_m: float) -> Members:
    """Each zone's vertices, weighted by the street in front of them. A zone with none has its access point."""
    starts = read_layer(db, script("demand/starts.sql"))
    zone, start = _starts_in_zones(zones, starts, spacing_m)

    same_network = zones["network"].to_numpy()[zone] == starts["network"].to_numpy()[start]
    zone = zone[same_network]
    start = start[same_network]

    bare = np.setdiff1d(np.arange(len(zones)), zone)
    return Members(
        group=np.r_[zone, bare],
        member=np.r_[starts["vertex_id"].to_numpy(np.int64)[start], zones["vertex"].to_numpy()[bare]],
        weight=np.r_[starts["weight"].to_numpy(np.float64)[start], np.ones(len(bare))],
    )


def _starts_in_zones(zones: GeoDataFrame, starts: GeoDataFrame, spacing_m: float) -> tuple[Ints, Ints]:
    """The rows of each zone and start that belong together: the start is inside it, or near it if it is a point."""
    points = starts["geom"].to_numpy()
    zone, start = shapely.STRtree(points).query(zones["geom"].to_numpy(), "intersects")

    point_zones = np.flatnonzero(zones["area_m2"].isna())
    if not len(point_zones) or not len(points):
        return zone, start

    distance_m, nearest = KDTree(zones[["x", "y"]].iloc[point_zones]).query(shapely.get_coordinates(points))
    near = np.flatnonzero(distance_m <= POINT_ZONE_REACH * spacing_m)
    return np.r_[zone, point_zones[nearest[near]]], np.r_[start, near]


def _store_pairs(db: Connection, zone_names: np.ndarray, pairs: pd.DataFrame) -> None:
    """Put each of the judged pairs' trips into pairs or dropped_trips."""
    named = pairs.assign(origin_zone=zone_names[pairs["origin"]], destination_zone=zone_names[pairs["destination"]])
    zones = ["origin_zone", "destination_zone"]

    routed = named[named["cause"] == ROUTED]
    cycled_trips = routed["trips"] * routed["cycled"]
    add_rows(db, "pairs", routed[[*zones, "origin_vertex", "destination_vertex"]].assign(trips=cycled_trips))

    dropped = named[named["cause"] != ROUTED]
    add_rows(db, "dropped_trips", dropped.groupby([*zones, "cause"], as_index=False)["trips"].sum())

    not_cycled = float(routed["trips"] @ (1 - routed["cycled"]))
    if not_cycled:
        add_rows(db, "dropped_trips", pd.DataFrame({"cause": ["not_cycled"], "trips": not_cycled}))
