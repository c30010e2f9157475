"""Turns a choice of options into a `Plan`, by following every pair along its route."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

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

    def ridden_part(self, built: Flags) -> tuple[Flags, Plan]:
        """The options in `built` that someone rides, and their plan. Dropping the others never raises the objective."""
        options = self._network.options
        while True:
            plan = self.describe(built)
            flow = np.r_[np.bincount(self._network.instance.block, plan.flow), plan.crossing_trips]
            ridden = flow[options.work] > 0
            if ridden[built].all():
                return built, plan
            built = built & ridden

    def describe(self, built: Flags) -> Plan:
        """The plan that builds exactly the options in `built`."""
        network, instance, options = self._network, self._network.instance, self._network.options
        response = self._riders.respond(built)
        on = (options.of_works(built) | options.existing)[instance.block]
        tally = self._follow_routes(built, on, self._unbuilt.pair_cost - response.pair_cost)

        treatment, crossings = options.treatments(built)
        new = treatment >= 0
        own, gates = slice(len(on)), slice(len(on), None)
        crossing_of_gate = network.arcs.work[gates] - options.blocks
        helped = response.pair_cost < self._unbuilt.pair_cost * (1 - 1e-9)
        return Plan(
            objective=response.objective,
            baseline=self._unbuilt.objective,
            budget=instance.budget,
            built=tuple(instance.arc_ids[arc] for arc in np.flatnonzero(new).tolist()),
            built_length=float(instance.length[new].sum()),
            share_on_cycleway=_share(tally.flow[own] * instance.length, on),
            share_on_cycleway_by_arcs=_share(tally.flow[own], on),
            jumps=tally.jumps,
            jump_penalty=self._jump_penalty,
            is_built=_frozen(new),
            flow=_frozen(tally.flow[own]),
            saving=_frozen(tally.saving[own]),
            jump_trips=_frozen(tally.jump_trips),
            trips_helped=float(network.pairs.trips[helped].sum()),
            treatment=_frozen(treatment),
            crossings=_frozen(crossings),
            crossing_trips=_frozen(tally.crossing_trips),
            crossing_saving=_frozen(np.bincount(crossing_of_gate, tally.saving[gates], len(crossings))),
            pair_cost=self._of_all_pairs(response.pair_cost),
            pair_length=self._of_all_pairs(tally.pair_length),
        )

    def _follow_routes(self, built: Flags, on: Flags, saving_a_trip: Floats) -> "_Tally":
        """Each pair's saving is shared among the works on its route, by what each of them lowers the cost."""
        network, arcs, options = self._network, self._network.arcs, self._network.options
        trips, size = network.pairs.trips, len(arcs.tail)
        table = options.table()[arcs.work]
        lowered = np.maximum(arcs.cost_off[:, None] - arcs.cost_on, (1e-9 * arcs.length + 1e-12)[:, None])
        gain = (lowered * ((table >= 0) & built[table])).sum(axis=1)

        crossings = options.works - options.blocks
        tally = _Tally(np.zeros(size), np.zeros(size), np.zeros(len(on)), np.zeros(crossings), np.zeros(len(trips)))
        for first in range(0, len(trips), PAIRS_AT_ONCE):
            pair, arc = self._riders.routes(np.arange(first, min(first + PAIRS_AT_ONCE, len(trips))))
            tally.flow += np.bincount(arc, trips[pair], size)
            tally.pair_length += np.bincount(pair, arcs.length[arc], len(trips))
            route_gain = np.maximum(np.bincount(pair, gain[arc]), 1e-300)
            tally.saving += np.bincount(arc, (trips * saving_a_trip)[pair] * (gain[arc] / route_gain[pair]), size)

            if crossings:
                is_gate = arc >= len(on)
                passes = np.unique(pair[is_gate] * crossings + arcs.work[arc[is_gate]] - options.blocks)
                tally.crossing_trips += np.bincount(passes % crossings, trips[passes // crossings], crossings)
                pair, arc = pair[~is_gate], arc[~is_gate]

            jump = 1 + np.flatnonzero((pair[:-1] == pair[1:]) & on[arc[:-1]] & ~on[arc[1:]])
            tally.jump_trips += np.bincount(arc[jump], trips[pair[jump]], len(on))
            tally.jumps += len(jump)
        return tally

    def _of_all_pairs(self, routed: Floats) -> Floats:
        values = np.zeros(len(self._network.instance.trips))
        values[self._network.pair_rows] = routed
        return _frozen(values)


@dataclass
class _Tally:
    flow: Floats
    saving: Floats
    jump_trips: Floats
    crossing_trips: Floats
    pair_length: Floats
    jumps: int = 0


def _frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


def _share(riding: Floats, on: Flags) -> float:
    return float(riding[on].sum() / riding.sum()) if riding.any() else 0.0
