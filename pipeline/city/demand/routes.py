"""What becomes of each pair once its shortest route is known."""

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pipeline.city.arrays import TINY_M, Floats
from pipeline.city.demand.uptake import cycled_share
from pipeline.city.instances import City
from pipeline.city.slopes import block_heights, grades
from pipeline.database.tables import read_table
from pipeline.study.settings import Slope, Study

# A trace of each block's climb is added to its length, which moves no route, and is then read back from the routes'.
TRACE = 1e-5
# The `cause` of a pair that is not dropped.
ROUTED = ""


def judged(db: Connection, study: Study, pairs: pd.DataFrame) -> pd.DataFrame:
    """Give the pairs with the `cause` for which each is dropped, or ROUTED, and the share of it that is `cycled`.

    Args:
        db: A transaction on the study's tables.
        study: The study.
        pairs: Each pair's zones, as `origin` and `destination`, and its `origin_vertex` and `destination_vertex`.
    """
    network = read_table(db, "SELECT vertex_id, network FROM vertices").set_index("vertex_id")["network"]
    start = pairs["origin_vertex"].to_numpy()
    finish = pairs["destination_vertex"].to_numpy()

    # The first cause that holds is the one that counts.
    causes = {
        "within_zone": (start == finish) & (pairs["origin"] == pairs["destination"]),
        "same_vertex": start == finish,
        "unreachable": network[start].to_numpy() != network[finish].to_numpy(),
    }
    cause = np.select(list(causes.values()), list(causes), ROUTED).astype(object)
    cycled = np.ones(len(pairs))

    routed = np.flatnonzero(cause == ROUTED)
    scenario = study.demand.uptake if study.demand else None
    if len(routed) and (study.max_km or scenario):
        city = City(db, pd.DataFrame({"origin": start[routed], "destination": finish[routed], "trips": 1.0}))
        length_m = city.shortest_routes_m()
        if scenario:
            gradient = _gradients(db, study, study.slope, city, length_m) if study.slope else None
            cycled[routed] = cycled_share(scenario, length_m / 1000, gradient)
        if study.max_km:
            cause[routed[length_m > 1000 * study.max_km]] = "too_long"
    return pairs.assign(cause=cause, cycled=cycled)


def _gradients(db: Connection, study: Study, slope: Slope, city: City, length_m: Floats) -> Floats:
    """The metres up and down along each pair's shortest route, in per cent of its length."""
    blocks = pd.DataFrame({"block_id": city.block_id, "length_m": city.length_m})
    steps = grades(block_heights(db, study, slope), blocks)
    step_climb_m = steps["length_m"] * steps["grade"].abs().fillna(0) / 100
    block_climb_m = np.bincount(steps["row"], step_climb_m, len(blocks))

    route_climb_m = (city.shortest_routes_m(city.length_m + TRACE * block_climb_m) - length_m) / TRACE
    return 100 * route_climb_m / np.maximum(length_m, TINY_M)
