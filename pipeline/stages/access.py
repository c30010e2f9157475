"""The step of optimize that measures access by zone, today and with each plan."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from sqlalchemy import Connection

from gis_loader.geometries import POLYGONS
from pipeline.city.low_stress import MOST_DETOUR, MOST_STRESS, LowStressRoutes
from pipeline.city.model import Model
from pipeline.city.residents import NEAR_M, Homes
from pipeline.city.zoning import planned_pairs, read_zones, trip_ends, zones_of_ends
from pipeline.database.queries import execute
from pipeline.database.records import Facts
from pipeline.database.tables import replace_rows
from pipeline.database.transactions import StudySchema
from pipeline.study.settings import Study, is_raster

SMALLEST_CELL_M = 500
MOST_CELLS = 2000
POINT_ZONE_RADIUS_M = 100
# A zone further than this from every trip is not drawn, so that a slip across the world does not set the map's extent.
SURROUNDINGS_M = 50_000


def measure_access(schema: StudySchema, study: Study) -> Callable[[Connection], Facts]:
    """Work out each zone's figures, and give the function that stores them."""
    with schema.transaction() as db:
        model = Model.stored(db, weighted=False)
        routes = LowStressRoutes.stored(db, study, model)
        budgets_km = execute(db, "SELECT budget_km FROM plans ORDER BY 1").scalars().all()
        plans = {budget_km: model.stored_works(db, budget_km) for budget_km in budgets_km}

        pairs = planned_pairs(db)
        ends = trip_ends(db, pairs)
        zones = read_zones(db)
        homes = None
        if _knows_residents(study) and zones["residents"].notna().any():
            homes = Homes.stored(db, model, zones, from_osm=study.streets.osm_rules is not None)

    areas = "grid" if zones.empty else "zones"
    if zones.empty:
        zones = _grid(ends)
    ends["zone"] = zones_of_ends(ends, zones)
    ends["pair"] = np.tile(_places_among(model.city.pairs, pairs), 2)

    nothing = model.committed.none()
    shortest_today_m = routes.shortest_m(nothing)
    tables = []
    for budget_km, works in ({None: nothing} | plans).items():
        adds_links = (works.blocks & model.menu.is_link).any()
        shortest_m = routes.shortest_m(works) if adds_links else shortest_today_m
        has_route = routes.exist(works, shortest_m)
        cost_m = model.evaluate(works, study.plan.jump_penalty_m).pair_cost

        table = _by_zone(zones, ends, low_stress_trips=has_route, cost_m=cost_m)
        if homes:
            table["residents"] = zones.set_index("zone")["residents"]
            table["residents_near"] = homes.near_a_cycleway(works)
        tables.append(table.reset_index().assign(budget_km=np.nan if budget_km is None else budget_km))

    def store(db: Connection) -> Facts:
        replace_rows(db, "zone_access", pd.concat(tables))
        replace_rows(db, "access_areas", _drawn(zones, ends))
        limits = {"most_stress": MOST_STRESS, "most_detour": MOST_DETOUR, "near_m": NEAR_M}
        return {"access": limits | {"stress_from": routes.stress_from, "areas": areas}}

    return store


def _knows_residents(study: Study) -> bool:
    """An estimate from zones with no column of residents gives each zone the same number, which is no count."""
    return study.zones is None or is_raster(study.zones.label) or bool(study.demand and study.demand.residents)


def _places_among(between_vertices: pd.DataFrame, pairs: pd.DataFrame) -> np.ndarray:
    """For each pair of zones, the row of its pair of vertices."""
    known = pd.MultiIndex.from_frame(between_vertices[["origin", "destination"]])
    rows: np.ndarray = known.get_indexer(pd.MultiIndex.from_frame(pairs[["origin_vertex", "destination_vertex"]]))
    return rows


def _by_zone(zones: GeoDataFrame, ends: pd.DataFrame, **for_a_trip: np.ndarray) -> pd.DataFrame:
    """Each zone's priority, its trips, and the sums of these figures over them. A trip counts half at each end."""
    trips = ends["trips"] / 2
    figures = {"trips": trips} | {name: trips * of_pairs[ends["pair"]] for name, of_pairs in for_a_trip.items()}
    sums = pd.DataFrame(figures).groupby(ends["zone"]).sum()

    priority = zones.set_index("zone")["priority"]
    table = sums.reindex(sums.index.union(priority.index), fill_value=0.0).rename_axis("zone")
    return table.assign(priority=priority.reindex(table.index, fill_value=1.0))


def _grid(ends: pd.DataFrame) -> GeoDataFrame:
    """The squares in which trips start or end, as zones."""
    points = ends[["x", "y"]].drop_duplicates().to_numpy()
    side_m = SMALLEST_CELL_M
    cells = np.unique(points // side_m, axis=0)
    while len(cells) > MOST_CELLS:
        side_m *= 2
        cells = np.unique(points // side_m, axis=0)

    squares = shapely.box(*(cells * side_m).T, *((cells + 1) * side_m).T)
    names = np.arange(1, len(cells) + 1).astype(str)
    return GeoDataFrame({"zone": names, "priority": 1.0, "geom": squares}, geometry="geom")


def _drawn(zones: GeoDataFrame, ends: pd.DataFrame) -> pd.DataFrame:
    """The rows of access_areas: the zones near the trips, with a disc for each that is a point."""
    west, south = ends[["x", "y"]].min() - SURROUNDINGS_M
    east, north = ends[["x", "y"]].max() + SURROUNDINGS_M
    near = zones[zones.intersects(shapely.box(west, south, east, north))]

    shapes = near["geom"].to_numpy().copy()
    is_point = shapely.get_dimensions(shapes) < POLYGONS
    shapes[is_point] = shapely.buffer(shapes[is_point], POINT_ZONE_RADIUS_M)
    return pd.DataFrame({"zone": near["zone"], "geom": shapes})
