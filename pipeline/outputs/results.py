"""Gathers a study's results from its tables, as the layers that every output is drawn from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray
from scipy import sparse
from sqlalchemy import Connection

from gis_loader.geometries import POLYGONS
from pipeline.city.certainty import SURE, how_often_chosen
from pipeline.database.queries import execute, script
from pipeline.database.tables import read_layer, read_table, stored_frame
from pipeline.outputs.projects import project_layer
from pipeline.outputs.summary import summarise
from pipeline.study.settings import Study
from pipeline.words import Words

MOST_DESIRE_LINES = 20_000
POINT_ZONE_RADIUS_M = 25
# Nothing is drawn farther than this from the streets, so that a slip across the world does not decide a layer's extent.
SURROUNDINGS_M = 50_000
# The share of riding that may lie beyond each edge of the view, so that one long trip does not shrink the city.
STRAY_RIDING = 0.003

_BLOCKS = """
SELECT block_id, source, target, coalesce(name, '') AS name, length_m,
       coalesce(cost_on, -1) AS cost_on, coalesce(cost_off, -1) AS cost_off,
       coalesce(back_on, -1) AS back_on, coalesce(back_off, -1) AS back_off,
       coalesce(existing::integer, 0) AS existing, coalesce(budget_m, length_m) AS budget_m,
       coalesce(phase, 0) AS phase, coalesce(osm_id, '') AS osm_id, coalesce(highway, '') AS highway,
       coalesce(stress, 1) AS stress,
       block_id IN (SELECT block_id FROM ordered_blocks WHERE ordered = 'never') AS ruled_out, geom
FROM blocks
LEFT JOIN block_tags USING (block_id)
LEFT JOIN block_costs USING (block_id)
LEFT JOIN (SELECT block_id, min(phase) AS phase
           FROM plan_blocks
           JOIN (SELECT budget_km, rank() OVER (ORDER BY budget_km) AS phase FROM plans) AS phases USING (budget_km)
           WHERE built AND :phased GROUP BY block_id) AS first_built USING (block_id)
ORDER BY block_id
"""
_TRIP_ENDS = "SELECT vertex_id AS vertex, trips_out + trips_in AS trips, geom FROM trip_ends ORDER BY 2, 1"
_STRAYS = """
SELECT 'stray_vertex', stray ->> 'subject', NULL, NULL, ST_GeomFromText(stray ->> 'geom', srid)
FROM ciclovias_study, ciclovias_steps, jsonb_array_elements(facts -> 'strays') AS stray
"""
_DESIRE_LINES = """
SELECT a.zone AS origin, b.zone AS dest, trips, ST_MakeLine(a.geom, b.geom) AS geom
FROM (SELECT least(origin_zone, destination_zone) AS one, greatest(origin_zone, destination_zone) AS other,
             sum(trips) AS trips
      FROM pairs GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2 LIMIT :most) AS both_ways
JOIN access_points AS a ON a.zone = one JOIN access_points AS b ON b.zone = other
ORDER BY trips, 1, 2
"""


@dataclass(frozen=True)
class Layer:
    """Features, with their geometries in `geom` and in metres. `folder` is that of a plan, if it belongs to one."""

    kind: str
    geometry_type: str
    features: GeoDataFrame
    folder: str = ""

    @property
    def table(self) -> str:
        """Its name in the GeoPackage."""
        return f"{self.kind}_{self.folder.replace('.', '_')}" if self.folder else self.kind


class Results:
    """`context` holds the layers that do not depend on the budget, and `plans` those of each plan, by folder."""

    def __init__(self, db: Connection, study: Study) -> None:
        self.study, self.words, self.frame, self._db = study, Words(study.language), stored_frame(db), db
        self.blocks = read_layer(db, _BLOCKS, phased=study.plan.phased)
        self._named = self.blocks[(self.blocks["name"] != "") & (self.blocks["cost_on"] >= 0)]
        self._surroundings = shapely.box(*self.blocks.total_bounds).buffer(SURROUNDINGS_M, join_style="mitre")
        self.problems = self._problems()
        self.summary = summarise(db, study, self.problems["kind"])
        self.pairs = read_table(db, "SELECT * FROM pairs ORDER BY 1, 2, 3, 4")
        self.context = {layer.kind: layer for layer in self._context_layers()}
        self.plans = {
            plan["folder"]: {layer.kind: layer for layer in self._plan_layers(plan)} for plan in self.summary["plans"]
        }

    @property
    def credits(self) -> str:
        """What every map must say of its data."""
        streets, text = self.study.streets, self.words.report
        from_osm = streets.osm_rules or streets.is_osm_file
        return " ".join(filter(None, [self.kind_of_trips, text["odbl"] if from_osm else "", self.study.credits]))

    @property
    def kind_of_trips(self) -> str:
        """A sentence on what the trips are."""
        demand, text = self.study.demand, self.words.report
        scenario = text["uptake"].format(scenario=demand.uptake) if demand and demand.uptake else ""
        return f"{text[self.study.kind_of_trips]} {scenario}".strip()

    @property
    def kinds_of_line(self) -> list[str]:
        """The keys of a map's legend."""
        return [
            "cycleway",
            *["doubtful"] * any(plan["held_out_saving"] is not None for plan in self.summary["plans"]),
            *["existing"] * bool(self.blocks["existing"].any()),
            *["ruled_out"] * ("ruled_out" in self.context),
            "no_cycleway",
            "street",
        ]

    @cached_property
    def view_bounds(self) -> NDArray[np.float64]:
        """West, south, east and north of all cycleways to build and of most riding, with a margin."""
        flows = next(iter(self.plans.values()))["flows"].features
        corners, riding = flows.bounds.to_numpy(), flows["trips"] * flows.length
        shares = (STRAY_RIDING, STRAY_RIDING, 1 - STRAY_RIDING, 1 - STRAY_RIDING)
        ridden = [
            np.quantile(side, share, weights=riding, method="inverted_cdf")
            for side, share in zip(corners.T, shares, strict=True)
        ]
        built = (plan["cycleways"].features["geom"].to_numpy() for plan in self.plans.values())
        bounds = shapely.total_bounds(np.concatenate([[shapely.box(*ridden)], *built]))
        padded: NDArray[np.float64] = bounds + 0.07 * max(*(bounds[2:] - bounds[:2]), 100) * np.array([-1, -1, 1, 1])
        return padded

    @cached_property
    def most_trips(self) -> float:
        """The busiest block of any plan, so that widths compare between budgets."""
        return max(float(plan["flows"].features["trips"].to_numpy().max(initial=1e-9)) for plan in self.plans.values())

    @property
    def layers(self) -> list[Layer]:
        """All layers."""
        return [layer for group in (self.context, *self.plans.values()) for layer in group.values()]

    def _problems(self) -> GeoDataFrame:
        queries = [script(f"export/{name}.sql") for name in ("street_problems", "dropped_trips")]
        queries.append("SELECT kind, subject, metres, trips, geom FROM zone_problems")
        queries.append(_STRAYS)
        found = read_layer(
            self._db,
            "SELECT kind, coalesce(subject, '') AS subject, coalesce(metres, 0) AS metres, coalesce(trips, 0) AS "
            "trips, "
            f"geom FROM (({') UNION ALL ('.join(queries)})) AS problems ORDER BY 1, 4 DESC, 2, 5",
        )
        far = found["geom"].notna() & ~found.intersects(self._surroundings)
        found.loc[far, "geom"] = shapely.get_point(
            shapely.shortest_line(shapely.box(*self.blocks.total_bounds), found["geom"][far].to_numpy()), 0
        )
        messages = map(self.words.problem_message, found["kind"], found["subject"], found["metres"])
        return found.assign(message=np.array(list(messages), object)).astype({"trips": float})[
            ["kind", "message", "trips", "geom"]
        ]

    def _context_layers(self) -> list[Layer]:
        blocks, study, db = self.blocks, self.study, self._db
        directed = any((blocks[f"cost_{state}"] != blocks[f"back_{state}"]).any() for state in ("on", "off"))
        applies = {
            "back_on": directed,
            "back_off": directed,
            "existing": study.existing is not None or blocks["existing"].any(),
            "budget_m": (blocks["budget_m"] != blocks["length_m"]).any(),
            "phase": study.plan.phased,
            "ruled_out": blocks["ruled_out"].any(),
            "trip_ends": study.demand is not None,
        } | dict.fromkeys(("osm_id", "highway", "stress"), study.streets.osm_rules is not None)
        zones = read_layer(db, "SELECT zone, trips_out, trips_in, geom FROM zone_areas ORDER BY zone")
        zones = zones[zones.intersects(self._surroundings)].copy()
        points = shapely.get_dimensions(zones["geom"]) < POLYGONS
        # A shapefile holds one kind of geometry.
        spots = zones["geom"][points]
        zones.loc[points, "geom"] = spots.centroid if points.all() else spots.buffer(POINT_ZONE_RADIUS_M)
        access = "SELECT zone, vertex_id AS vertex, distance_m, geom FROM access_points ORDER BY 1"
        columns = [name for name in blocks.drop(columns="ruled_out") if applies.get(name, True)]
        layers = [
            Layer("problems", "Point", self.problems[shapely.get_num_coordinates(self.problems["geom"]) > 0]),
            Layer("access", "Point", read_layer(db, access)),
            Layer("trip_ends", "Point", read_layer(db, _TRIP_ENDS)),
            Layer("desire_lines", "LineString", read_layer(db, _DESIRE_LINES, most=MOST_DESIRE_LINES)),
            Layer(
                "existing", "LineString", blocks.loc[blocks["existing"] == 1, ["block_id", "name", "length_m", "geom"]]
            ),
            Layer("ruled_out", "LineString", blocks.loc[blocks["ruled_out"], ["block_id", "name", "length_m", "geom"]]),
            Layer("stress", "LineString", blocks.loc[blocks["cost_on"] >= 0, ["block_id", "name", "stress", "geom"]]),
            Layer("blocks", "LineString", blocks[columns]),
            Layer("zones", "Point" if points.all() else "MultiPolygon", zones),
        ]
        return [layer for layer in layers if applies.get(layer.kind, True)]

    def _plan_layers(self, plan: dict[str, Any]) -> list[Layer]:
        used = read_table(self._db, "SELECT * FROM plan_blocks WHERE budget_km = :km", km=plan["budget_km"])
        used = self.blocks.merge(used, on="block_id").sort_values(["trips", "block_id"], ignore_index=True)
        used["cycleway"] = used["built"].astype(int) | used["existing"]
        built = used[used["built"]].reset_index(drop=True)
        others = (
            execute(self._db, "SELECT block_ids FROM resample_plans WHERE budget_km = :km", km=plan["budget_km"])
            .scalars()
            .all()
        )
        chosen = ["chosen"] * bool(others)
        if others:
            built["chosen"] = how_often_chosen(built, self.blocks, others)
            plan["sure_m"] = float(built["length_m"][built["chosen"] >= SURE].sum())
        if cost_per_km := self.study.plan.cost_per_km:
            built["cost"] = built["budget_m"] / 1000 * cost_per_km
        ranked = read_table(
            self._db, "SELECT * FROM projects WHERE budget_km = :km ORDER BY rank", km=plan["budget_km"]
        )
        built["project"] = built["block_id"].map(ranked.explode("block_ids").set_index("block_ids")["rank"]).astype(int)
        promised = execute(self._db, "SELECT block_id FROM ordered_blocks WHERE ordered = 'must'").scalars().all()
        built["promised"] = built["block_id"].isin(promised)
        projects = project_layer(built, ranked, self._named, self.words)
        plan |= {"pieces": _count_pieces(built, self.blocks), "projects": len(projects)}
        phase, existing = ["phase"] * self.study.plan.phased, ["existing"] * ("existing" in self.context)
        vertices, first, vertex = np.unique(
            np.r_[used["source"], used["target"]], return_index=True, return_inverse=True
        )
        jumps = GeoDataFrame(
            {
                "vertex": vertices,
                "trips": np.bincount(vertex, np.r_[used["jumps_at_source"], used["jumps_at_target"]]),
                "geom": np.r_[shapely.get_point(used["geom"], 0), shapely.get_point(used["geom"], -1)][first],
            },
            geometry="geom",
            crs=used.crs,
        )
        cycleways = built[
            ["block_id", "name", "length_m", "trips", "project", *phase, *chosen, *["cost"] * ("cost" in built), "geom"]
        ]
        flows = used.loc[used["trips"] > 0, ["block_id", "name", "trips", "cycleway", *existing, "geom"]]
        return [
            Layer("jumps", "Point", jumps[jumps["trips"] > 0], plan["folder"]),
            Layer("projects", "MultiLineString", projects if phase else projects.drop(columns="phase"), plan["folder"]),
            Layer("cycleways", "LineString", cycleways, plan["folder"]),
            Layer("flows", "LineString", flows, plan["folder"]),
        ]


def _count_pieces(built: GeoDataFrame, blocks: GeoDataFrame) -> int:
    """Connected sets of new cycleways."""
    size = 1 + blocks[["source", "target"]].to_numpy().max()
    graph = sparse.coo_array((np.ones(len(built)), (built["source"], built["target"])), shape=(size, size))
    return len(set(sparse.csgraph.connected_components(graph, directed=False)[1][built["source"]]))
