"""Turns a choice of blocks into a `Plan`, by following every pair along its route."""

import numpy as np

from optimizer.compiled import Flags, Floats, ThreadPool
from optimizer.plan import Plan
from optimizer.riders import Riders, StateGraph

PAIRS_AT_ONCE = 10_000


class Evaluator:
    """Every figure that any method reports comes from here."""

    def __init__(self, graph: StateGraph, pool: ThreadPool) -> None:
        self._network, self._jump_penalty = graph.network, graph.jump_penalty
        self._riders = Riders(graph, pool, one_by_one=True)
        self._unbuilt = self._riders.respond(np.zeros_like(self._network.buildable))

    def ridden_part(self, built: Flags) -> Plan:
        """The plan of those blocks in `built` that someone rides. Dropping the others never raises the objective."""
        while True:
            plan = self.describe(built)
            ridden = np.bincount(self._network.instance.block, plan.flow) > 0
            if ridden[built].all():
                return plan
            built = built & ridden

    def describe(self, built: Flags) -> Plan:
        """The plan that builds exactly the blocks in `built`."""
        network, instance = self._network, self._network.instance
        response, trips = self._riders.respond(built), network.pairs.trips
        new, on = (built & ~network.existing)[instance.block], (built | network.existing)[instance.block]
        gain = np.maximum(instance.cost_off - instance.cost_on, 1e-9 * instance.length + 1e-12) * new
        pair_saving = trips * (self._unbuilt.pair_cost - response.pair_cost)
        flow, saving, jump_trips, jumps = np.zeros(len(on)), np.zeros(len(on)), np.zeros(len(on)), 0
        for first in range(0, len(trips), PAIRS_AT_ONCE):
            pair, arc = self._riders.routes(np.arange(first, min(first + PAIRS_AT_ONCE, len(trips))))
            flow += np.bincount(arc, trips[pair], len(on))
            route_gain = np.maximum(np.bincount(pair, gain[arc]), 1e-300)
            saving += np.bincount(arc, pair_saving[pair] * (gain[arc] / route_gain[pair]), len(on))
            jump = 1 + np.flatnonzero((pair[:-1] == pair[1:]) & on[arc[:-1]] & ~on[arc[1:]])
            jump_trips += np.bincount(arc[jump], trips[pair[jump]], len(on))
            jumps += len(jump)
        for array in (new, flow, saving, jump_trips):
            array.flags.writeable = False
        return Plan(
            objective=response.objective,
            baseline=self._unbuilt.objective,
            budget=instance.budget,
            built=tuple(instance.arc_ids[arc] for arc in np.flatnonzero(new).tolist()),
            built_length=float(instance.length[new].sum()),
            share_on_cycleway=_share(flow * instance.length, on),
            share_on_cycleway_by_arcs=_share(flow, on),
            jumps=jumps,
            jump_penalty=self._jump_penalty,
            is_built=new,
            flow=flow,
            saving=saving,
            jump_trips=jump_trips,
            trips_helped=float(trips[response.pair_cost < self._unbuilt.pair_cost * (1 - 1e-9)].sum()),
        )


def _share(riding: Floats, on: Flags) -> float:
    return float(riding[on].sum() / riding.sum()) if riding.any() else 0.0
