"""Gathers a study's results from its tables, as the layers that every output is drawn from."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from pipeline.database.geometries import from_database, stored_frame
from pipeline.database.store import Store
from pipeline.outputs.projects import Columns, group_projects
from pipeline.outputs.summary import summarise
from pipeline.study import Study
from pipeline.words import Words

MOST_DESIRE_LINES = 20_000
POINT_ZONE_RADIUS_M = 25

_BLOCKS = """
SELECT block_id, source, target, coalesce(name, '') AS name, length_m,
       coalesce(cost_on, -1) AS cost_on, coalesce(cost_off, -1) AS cost_off,
       coalesce(back_on, -1) AS back_on, coalesce(back_off, -1) AS back_off,
       coalesce(existing::integer, 0) AS existing, coalesce(budget_m, length_m) AS budget_m,
       coalesce(phase, 0) AS phase, geom
FROM blocks
LEFT JOIN block_costs USING (block_id)
LEFT JOIN (SELECT block_id, min(phase) AS phase
           FROM plan_blocks
           JOIN (SELECT budget_km, rank() OVER (ORDER BY budget_km) AS phase FROM plans) AS phases USING (budget_km)
           WHERE built AND %s GROUP BY block_id) AS first_built USING (block_id)
ORDER BY block_id
"""
_DESIRE_LINES = """
SELECT a.zone AS origin, b.zone AS dest, trips, ST_MakeLine(a.geom, b.geom) AS geom
FROM (SELECT least(origin_zone, destination_zone) AS one, greatest(origin_zone, destination_zone) AS other,
             sum(trips) AS trips
      FROM pairs GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2 LIMIT %s) AS both_ways
JOIN access_points AS a ON a.zone = one JOIN access_points AS b ON b.zone = other
ORDER BY trips, 1, 2
"""


@dataclass(frozen=True)
class Layer:
    """Columns, with the geometries in `geom` and in metres. `folder` is that of a plan, if it belongs to one."""

    kind: str
    geometry_type: str
    columns: Columns
    folder: str = ""

    @property
    def table(self) -> str:
        """Its name in the GeoPackage."""
        return f"{self.kind}_{self.folder.replace('.', '_')}" if self.folder else self.kind


class Results:
    """`context` holds the layers that do not depend on the budget, and `plans` those of each plan, by folder."""

    def __init__(self, store: Store, study: Study) -> None:
        self.study, self.words, self.frame, self._store = study, Words(study.language), stored_frame(store), store
        self.blocks = self._read(_BLOCKS, study.plan.phased)
        self._names_at: dict[int, list[str]] = defaultdict(list)
        for end in ("source", "target"):
            for vertex, name in zip(self.blocks[end].tolist(), self.blocks["name"], strict=True):
                self._names_at[vertex] += [name] * bool(name)
        self.problems = self._problems()
        self.summary = summarise(store, study.name, self.problems["kind"])
        self.pairs = store.columns("SELECT * FROM pairs ORDER BY 1, 2")
        self.context = {layer.kind: layer for layer in self._context_layers()}
        self.plans = {
            plan["folder"]: {layer.kind: layer for layer in self._plan_layers(plan)} for plan in self.summary["plans"]
        }

    @property
    def layers(self) -> list[Layer]:
        """All layers."""
        return [layer for group in (self.context, *self.plans.values()) for layer in group.values()]

    def _read(self, statement: str, *values: object) -> Columns:
        return {
            name: from_database(column) if name == "geom" else np.array(column, object if _is_text(column) else None)
            for name, column in self._store.columns(statement, *values).items()
        }

    def _problems(self) -> Columns:
        queries = [self._store.script(name) for name in ("street_problems.sql", "dropped_trips.sql")]
        queries.append("SELECT kind, subject, metres, trips, geom FROM zone_problems")
        found = self._store.columns(
            "SELECT kind, subject, metres, coalesce(trips, 0) AS trips, geom "  # noqa: S608  (shipped SQL)
            f"FROM (({') UNION ALL ('.join(queries)})) AS problems ORDER BY 1, 4 DESC, 2, 5"
        )
        messages = map(self.words.problem_message, found["kind"], found["subject"], found["metres"])
        return {
            "kind": np.array(found["kind"], object),
            "message": np.array(list(messages), object),
            "trips": np.array(found["trips"], np.float64),
            "geom": from_database(found["geom"]),
        }

    def _context_layers(self) -> list[Layer]:
        blocks, study = self.blocks, self.study
        directed = any((blocks[f"cost_{state}"] != blocks[f"back_{state}"]).any() for state in ("on", "off"))
        applies = {
            "back_on": directed,
            "back_off": directed,
            "existing": study.existing is not None,
            "budget_m": (blocks["budget_m"] != blocks["length_m"]).any(),
            "phase": study.plan.phased,
        }
        zones = self._read("SELECT zone, trips_out, trips_in, geom FROM zone_areas ORDER BY zone")
        points = shapely.get_dimensions(zones["geom"]) < 2  # noqa: PLR2004
        # A shapefile holds one kind of geometry.
        zones["geom"][points] = (
            shapely.centroid(zones["geom"][points])
            if points.all()
            else shapely.buffer(zones["geom"][points], POINT_ZONE_RADIUS_M)
        )
        placed = shapely.is_geometry(self.problems["geom"]) & ~shapely.is_empty(self.problems["geom"])
        layers = [
            Layer("problems", "Point", _pick(self.problems, placed)),
            Layer(
                "access",
                "Point",
                self._read("SELECT zone, vertex_id AS vertex, distance_m, geom FROM access_points ORDER BY 1"),
            ),
            Layer("desire_lines", "LineString", self._read(_DESIRE_LINES, MOST_DESIRE_LINES)),
            Layer(
                "existing", "LineString", _pick(blocks, blocks["existing"] == 1, "block_id", "name", "length_m", "geom")
            ),
            Layer("blocks", "LineString", {name: column for name, column in blocks.items() if applies.get(name, True)}),
            Layer("zones", "Point" if points.all() else "MultiPolygon", zones),
        ]
        return [layer for layer in layers if applies.get(layer.kind, True)]

    def _plan_layers(self, plan: dict[str, Any]) -> list[Layer]:
        used = self._read("SELECT * FROM plan_blocks WHERE budget_km = %s ORDER BY trips, block_id", plan["budget_km"])
        used |= _pick(self.blocks, np.searchsorted(self.blocks["block_id"], used["block_id"]))
        used["cycleway"] = used["built"] | used["existing"]
        built = _pick(used, used["built"].astype(np.bool_))
        projects, built["project"] = group_projects(built, self._names_at)
        phase, existing = ["phase"] * self.study.plan.phased, ["existing"] * (self.study.existing is not None)
        if not phase:
            del projects["phase"]
        vertices, first, vertex = np.unique(
            np.r_[used["source"], used["target"]], return_index=True, return_inverse=True
        )
        jumps = {
            "vertex": vertices,
            "trips": np.bincount(vertex, np.r_[used["jumps_at_source"], used["jumps_at_target"]]),
            "geom": np.r_[shapely.get_point(used["geom"], 0), shapely.get_point(used["geom"], -1)][first],
        }
        cycleways = _pick(built, slice(None), "block_id", "name", "length_m", "trips", "project", *phase, "geom")
        flows = _pick(used, used["trips"] > 0, "block_id", "name", "trips", "cycleway", *existing, "geom")
        return [
            Layer("jumps", "Point", _pick(jumps, jumps["trips"] > 0), plan["folder"]),
            Layer("projects", "MultiLineString", projects, plan["folder"]),
            Layer("cycleways", "LineString", cycleways, plan["folder"]),
            Layer("flows", "LineString", flows, plan["folder"]),
        ]


def _pick(columns: Columns, rows: Any, *names: str) -> Columns:  # noqa: ANN401
    return {name: columns[name][rows] for name in names or columns}


def _is_text(column: list[Any]) -> bool:
    return bool(column) and isinstance(column[0], str)
