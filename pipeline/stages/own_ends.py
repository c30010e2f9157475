"""The part of snap that keeps merged trips at their own ends too, so that the plans can be scored on them."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from sqlalchemy import Connection

from gis_loader.frames import NOWHERE_M
from pipeline.city.arrays import Floats, Ints
from pipeline.city.demand.draws import draw_rows
from pipeline.city.demand.routes import judged
from pipeline.database.records import Facts
from pipeline.database.tables import read_table
from pipeline.stages.demand import ALL_TRIPS, MOST_SCORED_PAIRS, store_set
from pipeline.stages.load_trips import ends_in_metres, trips_in_file
from pipeline.study.settings import Study, Trips

_STARTS = """
SELECT vertex_id, ST_X(geom) AS x, ST_Y(geom) AS y FROM vertices WHERE may_start AND NOT on_island ORDER BY vertex_id
"""
_NO_VERTEX = -1


def keep_own_ends(db: Connection, study: Study, section: Trips) -> Facts:
    """Store the file's trips between the vertices nearest to their ends. The tables have only the cells of a grid."""
    rows = trips_in_file(section)
    ends = ends_in_metres(db, section, rows)
    vertices = _nearest_vertices(read_table(db, _STARTS), ends, study.repair.outside_m or np.inf)

    pairs = rows[["trips"]].copy()
    pairs[["origin", "destination"]] = vertices.reshape(-1, 2)
    pairs = pairs[(pairs["origin"] != _NO_VERTEX) & (pairs["destination"] != _NO_VERTEX)]
    pairs = pairs.groupby(["origin", "destination"], as_index=False)["trips"].sum()

    is_sampled = len(pairs) > MOST_SCORED_PAIRS
    if is_sampled:
        drawn, trips = draw_rows(pairs["trips"].to_numpy(), MOST_SCORED_PAIRS, np.random.default_rng(0))
        pairs = pairs.iloc[drawn].assign(trips=trips)

    pairs = judged(db, study, pairs.assign(origin_vertex=pairs["origin"], destination_vertex=pairs["destination"]))
    store_set(db, ALL_TRIPS, pairs)
    return {"all_trips_sampled": is_sampled}


def _nearest_vertices(starts: pd.DataFrame, points: Floats, within_m: float) -> Ints:
    """Each point's vertex, or `_NO_VERTEX` if it is blank or too far."""
    vertices = np.full(len(points), _NO_VERTEX)
    is_known = (np.abs(points) < NOWHERE_M).all(axis=1)
    distance_m, nearest = KDTree(starts[["x", "y"]]).query(points[is_known])
    vertices[is_known] = np.where(distance_m <= within_m, starts["vertex_id"].to_numpy()[nearest], _NO_VERTEX)
    return vertices
