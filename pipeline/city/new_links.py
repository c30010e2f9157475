"""What a new link costs to ride and to build, and what a trip costs that has no route without one."""

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse
from sqlalchemy import Connection

from pipeline.city.arrays import Ints
from pipeline.console import say
from pipeline.database.tables import read_table
from pipeline.study.settings import Study
from pipeline.words import _, number

# In `cost_off` and `back_off`: nobody rides the block until it is built.
NOT_THERE = -1.0
_ADDED = """
SELECT block_id, source, target, length_m, no_route, cost
FROM candidate_blocks JOIN blocks USING (block_id) LEFT JOIN candidates USING (feature)
WHERE rideable ORDER BY block_id
"""
_REAL = """
SELECT block_id, source, target FROM blocks
WHERE rideable AND block_id NOT IN (SELECT block_id FROM candidate_blocks)
"""


def price_new_links(db: Connection, study: Study, costs: pd.DataFrame) -> pd.DataFrame:
    """Give `costs` with the rows of the new links and of their stand-ins set.

    A stand-in is the dear block that trips ride between two networks, until the new link between those is built.

    Args:
        db: A transaction on the study's tables.
        study: The study.
        costs: A table like block_costs.
    """
    if study.candidates is None:
        return costs
    added = read_table(db, _ADDED).set_index("block_id")
    if added.empty:
        return costs

    priced = costs.set_index("block_id")
    links = added[~added["no_route"]]
    price_m = 1000 * links["cost"].astype(float) / (study.plan.cost_per_km or np.nan)
    priced.loc[links.index, "budget_m"] = price_m.fillna(links["length_m"])
    priced.loc[links.index, ["cost_off", "back_off"]] = NOT_THERE
    priced.loc[added.index, "buildable"] = ~added["no_route"]
    priced.loc[added.index, "existing"] = False

    stand_ins = added[added["no_route"]]
    if not stand_ins.empty:
        real = read_table(db, _REAL).join(priced, "block_id")
        extra_m = _no_route_m(real, added, study.candidates.no_route_m)
        for column in ("cost_on", "cost_off", "back_on", "back_off"):
            priced.loc[stand_ins.index, column] = stand_ins["length_m"] + extra_m
    return priced.reset_index().set_axis(costs.index)[costs.columns]


def _no_route_m(real: pd.DataFrame, added: pd.DataFrame, no_route_m: float) -> pd.Series:
    """What each stand-in costs beyond its length.

    Where links form a ring, as two bridges to one island do, a trip that has a route could cross the one that is built
    and come back by a stand-in. It never does if the stand-in costs as much as the way round by today's streets.
    """
    streets = _todays_streets(real, size=int(added[["source", "target"]].max(axis=None)) + 1)
    _count, network = sparse.csgraph.connected_components(streets, directed=False)
    between = added[network[added["source"]] != network[added["target"]]]

    extra_m = pd.Series(no_route_m, added.index[added["no_route"]], float)
    for ring in _rings(between[~between["no_route"]], network):
        on_ring = between[np.isin(network[between["source"]], ring) & np.isin(network[between["target"]], ring)]
        if on_ring.empty:
            continue

        ends = np.unique(on_ring[["source", "target"]])
        ways_m = np.array([sparse.csgraph.dijkstra(streets, indices=end)[ends] for end in ends])
        way_round_m = float(ways_m[np.isfinite(ways_m)].max())
        if way_round_m > no_route_m:
            extra_m[on_ring.index[on_ring["no_route"]]] = way_round_m
            message = _("  Where several new links reach one place, `no_route_m` is raised to the way round: {m} m.")
            say(message.format(m=number(way_round_m)))
    return extra_m


def _rings(links: pd.DataFrame, network: Ints) -> list[list[int]]:
    """The groups of networks that new links join in more than one way. `network` is each vertex's."""
    joins = nx.MultiGraph()
    for link in links.itertuples():
        joins.add_edge(network[link.source], network[link.target])

    joins.remove_edges_from(list(nx.bridges(joins)))
    return [list(ring) for ring in nx.connected_components(joins)]


def _todays_streets(real: pd.DataFrame, size: int) -> sparse.csr_matrix:
    """The least cost from each vertex to its neighbours with nothing built, for at least `size` vertices."""
    forth = real["cost_on"].where(real["existing"], real["cost_off"])
    back = real["back_on"].where(real["existing"], real["back_off"])
    arcs = pd.DataFrame(
        {
            "tail": np.r_[real["source"], real["target"]],
            "head": np.r_[real["target"], real["source"]],
            "cost": np.r_[forth, back],
        }
    )
    arcs = arcs.groupby(["tail", "head"], as_index=False)["cost"].min()

    size = max(size, int(arcs["tail"].max()) + 1)
    return sparse.csr_matrix((arcs["cost"], (arcs["tail"], arcs["head"])), shape=(size, size))
