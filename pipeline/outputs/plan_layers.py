"""The layers and tables of one plan."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy import sparse
from sqlalchemy import Connection

from pipeline.city.certainty import SURE, how_often_chosen
from pipeline.database.queries import execute
from pipeline.database.tables import read_layer, read_table
from pipeline.outputs.layers import Layer
from pipeline.outputs.projects import project_layer, project_table
from pipeline.outputs.works import BUILT_BLOCKS
from pipeline.study.settings import Study

_USED = """
SELECT block_id, built, trips, saving, jumps_at_source, jumps_at_target FROM plan_blocks WHERE budget_km = :km
"""
# A block's `phase` is that in which it got its present treatment. That phase pays only the difference from before.
_BUILT = f"""
WITH history AS (
    SELECT *, min(phase) OVER (PARTITION BY block_id, treatment) AS treatment_phase,
           spent_m - coalesce(lag(spent_m) OVER (PARTITION BY block_id ORDER BY phase), 0) AS paid_m
    FROM ({BUILT_BLOCKS}) AS built
    JOIN (SELECT budget_km, rank() OVER (ORDER BY budget_km) AS phase FROM plans) AS phases USING (budget_km)
)
SELECT now.block_id, now.treatment, now.spent_m, now.treatment_phase AS phase, first.paid_m,
       now.block_id IN (SELECT block_id FROM ordered_blocks WHERE ordered = 'must') AS committed
FROM history AS now JOIN history AS first ON first.block_id = now.block_id AND first.phase = now.treatment_phase
WHERE now.budget_km = :km
"""
_CROSSINGS = """
SELECT crossing_id AS crossing, name, trips, saving, spent_m, spent_m AS paid_m, phase, geom
FROM plan_crossings
JOIN crossings USING (crossing_id)
JOIN (SELECT crossing_id, min(phase) AS phase
      FROM plan_crossings
      JOIN (SELECT budget_km, rank() OVER (ORDER BY budget_km) AS phase FROM plans) AS phases USING (budget_km)
      GROUP BY crossing_id) AS first_built USING (crossing_id)
WHERE budget_km = :km ORDER BY trips, crossing_id
"""
# Every built block is listed, since a reader takes one that is not for a cycleway at `cost_on`.
_COSTS = """
SELECT block_id,
       coalesce(cost, CASE WHEN as_cycleway THEN cost_on ELSE cost_off END) AS cost,
       coalesce(back, CASE WHEN as_cycleway THEN back_on ELSE back_off END) AS back
FROM plan_blocks JOIN block_costs USING (block_id),
     LATERAL (SELECT existing OR (built AND treatment IS NULL) AS as_cycleway) AS state
WHERE budget_km = :km AND (built OR cost IS NOT NULL OR back IS NOT NULL) ORDER BY block_id
"""
_CROSSING_COLUMNS = ("crossing", "name", "trips", "project", "phase", "cost", "spent_m")
_CYCLEWAY_COLUMNS = (
    "block_id", "name", "length_m", "trips", "project", "phase", "chosen", "cost", "treatment", "spent_m",
)  # fmt: skip
_FLOW_COLUMNS = ("block_id", "name", "trips", "cycleway", "existing")
_CROSSING_TYPES = {"crossing": int, "phase": int} | dict.fromkeys(("trips", "saving", "spent_m", "paid_m"), float)


class PlanOutputs(NamedTuple):
    """`tables` are the CSV files by name, and `figures` go into the plan's summary."""

    layers: list[Layer]
    tables: dict[str, pd.DataFrame]
    figures: dict[str, Any]


def read_plan(
    db: Connection, study: Study, blocks: GeoDataFrame, plan: Mapping[str, Any], *, has_existing: bool
) -> PlanOutputs:
    """The outputs for an entry of the summary's plans."""
    budget_km = plan["budget_km"]
    used = blocks.merge(read_table(db, _USED, km=budget_km), on="block_id")
    used = used.sort_values(["trips", "block_id"], ignore_index=True)
    built = _built_blocks(db, used, budget_km)
    crossings = read_layer(db, _CROSSINGS, km=budget_km).astype(_CROSSING_TYPES)
    figures: dict[str, Any] = {}

    resampled = execute(db, "SELECT block_ids FROM resample_plans WHERE budget_km = :km", km=budget_km).scalars().all()
    if resampled:
        built["chosen"] = how_often_chosen(built, blocks, resampled)
        figures["sure_m"] = float(built["length_m"][built["chosen"] >= SURE].sum())

    cost_per_km = study.plan.cost_per_km
    if cost_per_km:
        for works in (built, crossings):
            works["cost"] = works["spent_m"] / 1000 * cost_per_km

    ranked = read_table(db, "SELECT * FROM projects WHERE budget_km = :km ORDER BY rank", km=budget_km)
    built["project"] = _ranks(built["block_id"], ranked, "block_ids")
    crossings["project"] = _ranks(crossings["crossing"], ranked, "crossing_ids")
    named_streets = blocks[blocks["is_street"] & (blocks["name"] != "") & (blocks["cost_on"] >= 0)]
    projects = project_layer(built, crossings, ranked, named_streets, study)
    figures |= {"pieces": _count_pieces(built, blocks), "projects": len(projects)}

    if not study.plan.phased:
        built = built.drop(columns="phase")
        crossings = crossings.drop(columns="phase")

    # From the top of the map down.
    folder = plan["folder"]
    layers = [Layer("jumps", "Point", _jumps(used), folder)]
    if study.crossings.build_m is not None or study.crossings.cost is not None or len(crossings):
        layers.append(Layer("crossings", "Point", _columns(crossings, _CROSSING_COLUMNS), folder))
    layers.append(Layer("cycleways", "LineString", _columns(built, _CYCLEWAY_COLUMNS), folder))
    layers.append(Layer("projects", "MultiLineString", projects, folder))
    layers.append(Layer("flows", "LineString", ridden_blocks(used, has_existing=has_existing), folder))

    tables = {"projects": project_table(projects, built, crossings), "costs": read_table(db, _COSTS, km=budget_km)}
    return PlanOutputs(layers, tables, figures)


def _built_blocks(db: Connection, used: GeoDataFrame, budget_km: float) -> GeoDataFrame:
    types = {"block_id": int, "treatment": object, "spent_m": float, "phase": int, "paid_m": float, "committed": bool}
    return used.drop(columns="phase").merge(read_table(db, _BUILT, km=budget_km).astype(types), on="block_id")


def _ranks(ids: pd.Series, projects: pd.DataFrame, column: str) -> pd.Series:
    """The project that holds each of the ids, or 0."""
    rank_of: dict[int, int] = {}
    for rank, members in zip(projects["rank"], projects[column], strict=True):
        rank_of |= dict.fromkeys(members, rank)
    return ids.map(rank_of).fillna(0).astype(int)


def _columns(features: GeoDataFrame, names: tuple[str, ...]) -> GeoDataFrame:
    """Those of the columns that the features have."""
    return features[[*(name for name in names if name in features), "geom"]]


def ridden_blocks(used: GeoDataFrame, *, has_existing: bool) -> GeoDataFrame:
    """A layer of flows, from the blocks with their `trips` and whether they are `built`."""
    ridden = used[(used["trips"] > 0) & (used["no_route"] == 0)]
    ridden = ridden.assign(cycleway=ridden["built"].astype(int) | ridden["existing"])
    flows = _columns(ridden, _FLOW_COLUMNS)
    return flows if has_existing else flows.drop(columns="existing")


def _jumps(used: GeoDataFrame) -> GeoDataFrame:
    """The vertices at which riders leave a cycleway."""
    end_vertices = np.concatenate([used["source"], used["target"]])
    end_jumps = np.concatenate([used["jumps_at_source"], used["jumps_at_target"]])
    end_points = np.concatenate([shapely.get_point(used["geom"], 0), shapely.get_point(used["geom"], -1)])

    vertices, first_end, vertex_of_end = np.unique(end_vertices, return_index=True, return_inverse=True)
    columns = {"vertex": vertices, "trips": np.bincount(vertex_of_end, end_jumps), "geom": end_points[first_end]}
    jumps = GeoDataFrame(columns, geometry="geom", crs=used.crs)
    return jumps[jumps["trips"] > 0]


def _count_pieces(built: GeoDataFrame, blocks: GeoDataFrame) -> int:
    """Connected sets of treated blocks."""
    size = 1 + blocks[["source", "target"]].to_numpy().max()
    graph = sparse.coo_array((np.ones(len(built)), (built["source"], built["target"])), shape=(size, size))
    _count, piece_of_vertex = sparse.csgraph.connected_components(graph, directed=False)
    return len(set(piece_of_vertex[built["source"]]))
