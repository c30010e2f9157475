"""Which trips have a route of low stress that is not much longer than their shortest. See docs/access.md."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from sqlalchemy import Connection

import optimizer
from pipeline.city.arrays import Flags, Floats, Ints
from pipeline.city.crossings import SIGNALS_M
from pipeline.city.layout import Layout
from pipeline.city.menu import pick
from pipeline.city.model import Model
from pipeline.city.osm import stress_penalties
from pipeline.city.works import Works
from pipeline.database.queries import execute
from pipeline.database.tables import read_numbers, read_table
from pipeline.study.settings import Osm, Study

# Both are from Mekuria, Furth and Nixon (2012).
MOST_STRESS = 2
MOST_DETOUR = 1.25
_ROUNDING = 1e-6

_BLOCKS = """
SELECT coalesce(stress, 0) AS stress, coalesce(one_way_forth, false)::int AS one_way_forth,
       coalesce(one_way_back, false)::int AS one_way_back, (street_id IS NOT NULL)::int AS is_street,
       coalesce(no_route, false)::int AS no_route
FROM blocks LEFT JOIN block_traits USING (block_id) LEFT JOIN candidate_blocks USING (block_id)
WHERE rideable ORDER BY block_id
"""
_APPROACHES = """
SELECT crossing_id, block_id FROM crossings JOIN crossing_blocks USING (crossing_id)
WHERE stress > :most_stress AND NOT signals
"""
_SIGNALLED = """
SELECT DISTINCT vertex_id FROM street_nodes JOIN vertices ON ST_DWithin(vertices.geom, street_nodes.geom, :within_m)
WHERE kind = 'signals'
"""


@dataclass(frozen=True)
class LowStressRoutes:
    """A city's stress, under any works.

    `calm_penalty` is, for each block, the highest penalty that stands for a low stress. `approaches` are the blocks
    that lead into each stressful crossing; if the study has no crossings it is None, and `signalled` holds vertices.
    """

    model: Model
    blocks: pd.DataFrame
    calm_penalty: Floats
    walk_factor: float
    approaches: pd.DataFrame | None
    signalled: Ints

    @classmethod
    def stored(cls, db: Connection, study: Study, model: Model) -> "LowStressRoutes":
        """Read the stress from the tables behind a model.

        Args:
            db: A transaction on the study's tables.
            study: The study.
            model: Its model, whose pairs are the ones that are routed.
        """
        blocks = read_numbers(db, _BLOCKS)
        osm = study.streets.osm_rules

        # `[plan] penalty` scales the penalties of stated levels. Where no level is stated, it is all that is known.
        scaled = stress_penalties(osm or Osm(), study.plan.penalty)
        calm_penalty = np.where(blocks["stress"] > 0, scaled[MOST_STRESS - 1], Osm().penalties[MOST_STRESS - 1])

        approaches = None
        signalled = []
        if study.crossings.by_stress:
            approaches = read_table(db, _APPROACHES, most_stress=MOST_STRESS)
        else:
            signalled = list(execute(db, _SIGNALLED, within_m=SIGNALS_M).scalars())

        walk_factor = osm.walk_factor if osm else np.inf
        return cls(model, blocks, calm_penalty, walk_factor, approaches, np.array(signalled, np.int64))

    @property
    def stress_from(self) -> str:
        """Whether the levels are the "streets" own, come from their "penalties", or "both"."""
        judged = (self.blocks["is_street"] == 1) & ~self.model.costs["existing"]
        is_stated = self.blocks["stress"][judged] > 0
        if is_stated.all():
            return "streets"
        return "both" if is_stated.any() else "penalties"

    def shortest_m(self, works: Works) -> Floats:
        """Each pair's shortest route at any stress."""
        return self._route_lengths_m(self._lengths_m(works))

    def exist(self, works: Works, shortest_m: Floats) -> Flags:
        """Which pairs have a low-stress route, given the lengths of their shortest routes in metres."""
        calm = self._calm(works)
        usable = calm & ~self._wrong_way(works) & ~Layout.on_arcs(self._leads_into_stress(works, calm))
        length_m = self._route_lengths_m(np.where(usable, self._lengths_m(works), np.inf))
        found: Flags = np.isfinite(length_m) & (length_m <= MOST_DETOUR * shortest_m * (1 + _ROUNDING))
        return found

    def _penalties(self, works: Works | None = None) -> Floats:
        """Each arc's factor on its length. Hills and crossings cost the same on a cycleway, and so drop out."""
        costs = self.model.costs
        menu = self.model.menu
        cost_m = Layout.on_arcs(costs["cost_off"], costs["back_off"])
        if works is not None:
            treated_m = Layout.on_arcs(pick(menu.forth, works.treatment), pick(menu.back, works.treatment))
            cost_m = np.where(Layout.on_arcs(works.blocks), treated_m, cost_m)

        added_m = cost_m - Layout.on_arcs(costs["cost_on"], costs["back_on"])
        length_m = Layout.on_arcs(self.model.city.length_m).clip(min=_ROUNDING)
        penalties: Floats = np.where(Layout.on_arcs(costs["existing"]), 1.0, 1 + added_m / length_m)
        return penalties

    def _improved(self, works: Works) -> Flags:
        """The arcs whose penalty the works lower."""
        return self._penalties(works) < self._penalties() - _ROUNDING

    def _one_way(self) -> Flags:
        one_way: Flags = Layout.on_arcs(self.blocks["one_way_forth"], self.blocks["one_way_back"]) == 1
        return one_way

    def _wrong_way(self, works: Works) -> Flags:
        return self._one_way() & ~self._improved(works)

    def _calm(self, works: Works) -> Flags:
        """The arcs of low stress."""
        stress = Layout.on_arcs(self.blocks["stress"])
        today = self._penalties()
        opposite = Layout.on_arcs(Layout.back(today), Layout.forth(today))
        both_ridden = Layout.on_arcs(Layout.both_ways(self._one_way().astype(float)) == 0)

        # A block's level is that of its worse direction, so a lane on one side shows only in the penalty.
        has_own_lane = both_ridden & (today < opposite - _ROUNDING)
        by_penalty = (stress == 0) | has_own_lane | self._improved(works)
        has_calm_penalty = self._penalties(works) <= Layout.on_arcs(self.calm_penalty) + _ROUNDING

        has_calm_level = (stress > 0) & (stress <= MOST_STRESS)
        has_no_traffic = Layout.on_arcs(self.blocks["is_street"] == 0)
        calm: Flags = has_calm_level | (by_penalty & has_calm_penalty) | has_no_traffic
        return calm

    def _leads_into_stress(self, works: Works, calm: Flags) -> Flags:
        """The blocks that take the stress of a road, because they meet it with no signals and no crossing built."""
        city = self.model.city
        if self.approaches is not None:
            built = self.model.crossings.crossing_id[works.crossings]
            untreated = self.approaches[~self.approaches["crossing_id"].isin(built)]
            return np.isin(city.block_id, untreated["block_id"])

        is_road = (self.blocks["stress"].to_numpy() > MOST_STRESS) & ~Layout.forth(calm) & ~Layout.back(calm)
        vertices, road_legs = np.unique(np.r_[city.source[is_road], city.target[is_road]], return_counts=True)
        barriers = np.setdiff1d(vertices[road_legs > 1], self.signalled)
        return np.isin(city.source, barriers) | np.isin(city.target, barriers)

    def _lengths_m(self, works: Works) -> Floats:
        """Infinite for an arc that is not there. Walking counts at its cost, lest a pavement pass for a calm route."""
        penalties = self._penalties(works)
        is_path = Layout.on_arcs(self.blocks["stress"] == 1) & (penalties >= self.walk_factor - _ROUNDING)
        factor = np.where(is_path | self._wrong_way(works), self._walking_factors(penalties), 1.0)

        absent = (self.model.menu.is_link & ~works.blocks) | (self.blocks["no_route"].to_numpy() == 1)
        return np.where(Layout.on_arcs(absent), np.inf, Layout.on_arcs(self.model.city.length_m) * factor)

    def _walking_factors(self, penalties: Floats) -> Floats:
        """A one-way cycleway has its walking in both of its costs, so its penalty does not show it."""
        factors: Floats = np.maximum(penalties, self.walk_factor if np.isfinite(self.walk_factor) else 1.0)
        return factors

    def _route_lengths_m(self, arc_length_m: Floats) -> Floats:
        """Each pair's shortest route over the arcs of finite length. Only pairs that those connect are routed."""
        city = self.model.city
        origin = city.pairs["origin"].to_numpy()
        destination = city.pairs["destination"].to_numpy()

        kept = np.isfinite(arc_length_m)
        tail = Layout.on_arcs(city.source, city.target)[kept]
        head = Layout.on_arcs(city.target, city.source)[kept]

        size = 1 + max(city.source.max(), city.target.max(), origin.max(), destination.max())
        graph = sparse.coo_array((np.ones(len(tail)), (tail, head)), shape=(size, size))
        _count, piece = sparse.csgraph.connected_components(graph, directed=False)
        connected = (piece[origin] == piece[destination]) & (origin != destination)

        length_m = np.where(origin == destination, 0.0, np.inf)
        if connected.any():
            needed = np.isin(piece[tail], piece[origin[connected]])
            instance = optimizer.Instance.from_arrays(
                tail=tail[needed],
                head=head[needed],
                length=arc_length_m[kept][needed],
                origin=origin[connected],
                destination=destination[connected],
                trips=np.ones(connected.sum()),
            )
            length_m[connected] = optimizer.shortest_lengths(instance)
        return length_m
