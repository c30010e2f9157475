"""The part of snap that models the demand, and draws the resamples. The methods are in pipeline/city/demand."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy.spatial import KDTree
from sqlalchemy import Connection

from pipeline.city.demand.draws import Members
from pipeline.city.demand.halves import best_smoothing, halves
from pipeline.city.demand.model import DemandModel
from pipeline.city.demand.routes import judged
from pipeline.console import say
from pipeline.database.queries import execute, run_scripts, script
from pipeline.database.records import Facts
from pipeline.database.tables import add_rows, read_layer, read_numbers
from pipeline.study.settings import Demand, Study
from pipeline.words import _, number

# A resample needs a good plan and a fair score, not every pair.
RESAMPLE_PAIRS = 8000
# Each split costs a fit of the gravity model, and the mean over the resamples evens out the noise of having few.
RESAMPLE_SPLITS = 2
# Plans are scored on all the file's trips up to this many pairs, and on a draw of that size beyond it.
MOST_SCORED_PAIRS = 500_000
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
    zones, random = read_layer(db, _ZONES), np.random.default_rng(demand.seed)
    if zones.empty:
        return {}
    # A point stands for the ground up to the next.
    centres = zones[["x", "y"]].to_numpy()
    spacing_m = float(np.nan_to_num(np.median(KDTree(centres).query(centres, 2)[0][:, 1]), posinf=0))
    model = DemandModel(
        zones.assign(area_m2=zones["area_m2"].astype(float).fillna(spacing_m**2)),
        _starts(db, zones, spacing_m) if demand.spread else None,
        demand,
        study.max_km,
    )
    sets, facts = (
        _estimated(model, demand, random)
        if study.trips is None
        else _sampled(db, model, study, demand, random, modelled=modelled)
    )
    if not sets:
        return facts
    pairs = judged(
        db, study, pd.concat(sets, names=["resample", "held_out", None]).reset_index(["resample", "held_out"])
    )
    is_own = (pairs["resample"] == 0) & ~pairs["held_out"]
    _store_pairs(db, zones["zone"].to_numpy(), pairs[is_own])
    for key, part in pairs[~is_own].groupby(["resample", "held_out"]):
        store_set(db, key, part)
    if study.trips is None:
        run_scripts(db, "demand/estimated.sql")
    return facts


def store_set(db: Connection, key: tuple[int, bool], pairs: pd.DataFrame) -> None:
    """Put those of the judged pairs that are ridden into resample_pairs, in place of any under that key."""
    where = {"resample": int(key[0]), "held_out": bool(key[1])}
    execute(db, "DELETE FROM resample_pairs WHERE resample = :resample AND held_out = :held_out", **where)

    routed = pairs[pairs["cause"] == ""]
    if len(routed):
        execute(
            db,
            "INSERT INTO resample_pairs VALUES (:resample, :held_out, :origins, :destinations, :trips)",
            origins=routed["origin_vertex"].tolist(),
            destinations=routed["destination_vertex"].tolist(),
            trips=(routed["trips"] * routed["cycled"]).tolist(),
            **where,
        )


Sets = dict[tuple[int, bool], pd.DataFrame]


def _estimated(model: DemandModel, demand: Demand, random: np.random.Generator) -> tuple[Sets, Facts]:
    if not model.zones["residents"].any():
        return {}, {}
    pairs = model.estimated_pairs(demand.most_pairs, random)
    return {OWN_PAIRS: pairs}, {"demand": {"decay_m": model.decay_m}, "drawn_pairs": True}


def _sampled(  # noqa: PLR0913
    db: Connection, model: DemandModel, study: Study, demand: Demand, random: np.random.Generator, *, modelled: bool
) -> tuple[Sets, Facts]:
    """Sets of pairs by resample, the study's own being 0, and by whether they are held out."""
    rows = read_numbers(db, script("demand/rows.sql")).sort_values("trip_id").drop(columns="trip_id")
    rows = rows if demand.spread else rows[rows["origin"] != rows["destination"]]
    if rows.empty:
        return {}, {}
    smooth = best_smoothing(model, _as_counted(rows, study), random) if demand.smooth == "auto" else demand.smooth
    sets: Sets = {}
    facts: Facts = {}
    if modelled:
        sets[OWN_PAIRS] = model.pairs(rows, smooth, demand.most_pairs, random)
        short = rows[model.is_short(rows)] if study.max_km else rows
        facts = {
            "sample_rows": int(short["rows"].sum()),
            "demand": {"smooth": smooth, "decay_m": model.decay_m if smooth else None},
        }
    if modelled and (smooth or demand.spread or len(rows) > demand.most_pairs):
        sets[ALL_TRIPS], is_sampled = _all_trips(model, rows, demand)
        facts |= {"drawn_pairs": True, "all_trips_sampled": is_sampled}
    if smooth:
        message = _("  {share} of the trips are redrawn from a gravity model that falls off over {metres} m")
        say(message.format(share=f"{smooth:.0%}", metres=number(model.decay_m or 0)))
    for resample, (used, held_out) in enumerate(halves(rows, demand.resamples, random), 1):
        if len(used) and len(held_out):
            # The study's own share was chosen with the held-out rows in sight.
            own_smooth = (
                best_smoothing(model, _as_counted(used, study), random, RESAMPLE_SPLITS)
                if demand.smooth == "auto"
                else smooth
            )
            sets[resample, False] = model.pairs(used, own_smooth, RESAMPLE_PAIRS, random)
            sets[resample, True] = model.pairs(held_out, 0, RESAMPLE_PAIRS, random)
    return sets, facts


def _as_counted(rows: pd.DataFrame, study: Study) -> pd.DataFrame:
    """The rows for the file's whole period. Whole numbers of trips tell a census from a weighted sample."""
    days = study.trips.days if study.trips else None
    return rows.assign(trips=(rows["trips"] * days).round(6)) if days else rows


def _all_trips(model: DemandModel, rows: pd.DataFrame, demand: Demand) -> tuple[pd.DataFrame, bool]:
    """The file's trips with none redrawn or left out, and whether they were too many for that."""
    # A stream of its own keeps these draws apart from those that the plans have seen.
    random = np.random.default_rng([demand.seed, 1])
    totals = rows.groupby(["origin", "destination"], as_index=False)["trips"].sum()

    # Spread trips need room for several points in a busy pair of zones.
    room = len(totals) + (demand.most_pairs if demand.spread else 0)
    return model.pairs(totals, 0, min(room, MOST_SCORED_PAIRS), random), len(totals) > MOST_SCORED_PAIRS


def _starts(db: Connection, zones: GeoDataFrame, spacing_m: float) -> Members:
    """Each zone's vertices: those inside it, or nearest to it if it is a point. With none, its access point."""
    starts = read_layer(db, script("demand/starts.sql"))
    spots, is_point = starts["geom"].to_numpy(), zones["area_m2"].isna().to_numpy()
    zone, start = shapely.STRtree(spots).query(zones["geom"].to_numpy(), "intersects")
    if is_point.any() and len(spots):
        distance_m, nearest = KDTree(zones[["x", "y"]][is_point]).query(shapely.get_coordinates(spots))
        near = np.flatnonzero(distance_m <= 0.75 * spacing_m)
        zone, start = np.r_[zone, np.flatnonzero(is_point)[nearest[near]]], np.r_[start, near]
    linked = zones["network"].to_numpy()[zone] == starts["network"].to_numpy()[start]
    zone, start = zone[linked], start[linked]
    bare = np.setdiff1d(np.arange(len(zones)), zone)
    vertices = np.r_[starts["vertex_id"].to_numpy(np.int64)[start], zones["vertex"].to_numpy()[bare]]
    return Members(np.r_[zone, bare], vertices, np.r_[starts["weight"].to_numpy(np.float64)[start], np.ones(len(bare))])


def _store_pairs(db: Connection, names: np.ndarray, pairs: pd.DataFrame) -> None:
    pairs = pairs.assign(origin_zone=names[pairs["origin"]], destination_zone=names[pairs["destination"]])
    ends, routed = ["origin_zone", "destination_zone"], pairs[pairs["cause"] == ""]
    add_rows(
        db,
        "pairs",
        routed[[*ends, "origin_vertex", "destination_vertex"]].assign(trips=routed["trips"] * routed["cycled"]),
    )
    add_rows(db, "dropped_trips", pairs[pairs["cause"] != ""].groupby([*ends, "cause"], as_index=False)["trips"].sum())
    if not_cycled := float(routed["trips"] @ (1 - routed["cycled"])):
        add_rows(db, "dropped_trips", pd.DataFrame({"cause": ["not_cycled"], "trips": not_cycled}))
