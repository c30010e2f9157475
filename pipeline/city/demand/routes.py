"""What becomes of each pair once its shortest route is known."""

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pipeline.city.arrays import Floats
from pipeline.city.demand.uptake import cycled_share
from pipeline.city.instances import City
from pipeline.city.slopes import block_heights, grades
from pipeline.database.tables import read_table
from pipeline.study.settings import Study

# A trace of each block's climb is added to its length, which moves no route, and is then read back from the routes'.
TRACE = 1e-5


def judged(db: Connection, study: Study, pairs: pd.DataFrame) -> pd.DataFrame:
    """The pairs with the `cause` for which each is dropped, blank if it is not, and the share of it `cycled`."""
    network = read_table(db, "SELECT vertex_id, network FROM vertices").set_index("vertex_id")["network"]
    start, finish = pairs["origin_vertex"].to_numpy(), pairs["destination_vertex"].to_numpy()
    cause = np.select(
        [
            (start == finish) & (pairs["origin"] == pairs["destination"]),
            start == finish,
            network[start].to_numpy() != network[finish].to_numpy(),
        ],
        ["within_zone", "same_vertex", "unreachable"],
        "",
    ).astype(object)
    cycled, routed, scenario = np.ones(len(pairs)), cause == "", study.demand and study.demand.uptake
    if routed.any() and (study.max_km or scenario):
        city = City(db, pd.DataFrame({"origin": start[routed], "destination": finish[routed], "trips": 1.0}))
        length_m = city.shortest_routes_m()
        if scenario:
            gradient = 100 * _climbs_m(db, study, city, length_m) / np.maximum(length_m, 1e-9) if study.slope else None
            cycled[routed] = cycled_share(scenario, length_m / 1000, gradient)
        cause[np.flatnonzero(routed)[length_m > 1000 * (study.max_km or np.inf)]] = "too_long"
    return pairs.assign(cause=cause, cycled=cycled)


def _climbs_m(db: Connection, study: Study, city: City, length_m: Floats) -> Floats:
    """The metres up and down along each pair's shortest route."""
    if study.slope is None:
        return 0 * length_m
    steps = grades(
        block_heights(db, study, study.slope), pd.DataFrame({"block_id": city.block_id, "length_m": city.length_m})
    )
    climb_m = np.bincount(steps["row"], steps["length_m"] * steps["grade"].abs().fillna(0) / 100, len(city.length_m))
    return (city.shortest_routes_m(city.length_m + TRACE * climb_m) - length_m) / TRACE
