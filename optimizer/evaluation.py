"""Turns a choice of options into a `Plan`, by following every pair along its route."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled import Flags, Floats, Ints, ThreadPool
from optimizer.network import Network
from optimizer.options import NOTHING
from optimizer.plan import Plan
from optimizer.riders import Response, Riders, StateGraph
from optimizer.tally import ArcFacts, Tally, follow_routes

PAIRS_AT_ONCE = 10_000
# A pair is helped if it saves more than this share of its cost.
LEAST_HELP = 1e-9
# A work that lowers no cost may still spare a jump, so it keeps this claim on the saving: by length, and in any case.
LEAST_GAIN_A_LENGTH = 1e-9
LEAST_GAIN = 1e-12


class Evaluator:
    """Every figure that any method reports comes from here."""

    def __init__(self, graph: StateGraph, pool: ThreadPool) -> None:
        self._network = graph.network
        self._jump_penalty = graph.jump_penalty
        self._riders = Riders(graph, pool, one_by_one=True)

        # The riders hold the routes of the last plan that they answered.
        self._last_built = np.zeros_like(self._network.buildable)
        self._unbuilt = self._riders.respond(self._last_built)
        self._last_response = self._unbuilt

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
        network = self._network
        instance = network.instance
        options = network.options
        own_arcs = slice(len(instance.tail))
        gates = slice(len(instance.tail), None)

        response = self._respond(built)
        on = (options.of_works(built) | options.existing)[instance.block]
        crossing_of_gate = network.arcs.work[gates] - options.blocks
        arcs = ArcFacts(np.array(network.arcs.length), arc_gains(network, built), on, crossing_of_gate)
        tally, jumps = self._follow_routes(arcs, self._unbuilt.pair_cost - response.pair_cost)

        treatment, crossings = options.treatments(built)
        is_built = treatment != NOTHING
        is_helped = response.pair_cost < self._unbuilt.pair_cost * (1 - LEAST_HELP)
        return Plan(
            objective=response.objective,
            baseline=self._unbuilt.objective,
            budget=instance.budget,
            built=tuple(instance.arc_ids[arc] for arc in np.flatnonzero(is_built).tolist()),
            built_length=float(instance.length[is_built].sum()),
            share_on_cycleway=_share(tally.flow[own_arcs] * instance.length, on),
            share_on_cycleway_by_arcs=_share(tally.flow[own_arcs], on),
            jumps=jumps,
            jump_penalty=self._jump_penalty,
            is_built=_frozen(is_built),
            flow=_frozen(tally.flow[own_arcs]),
            saving=_frozen(tally.saving[own_arcs]),
            jump_trips=_frozen(tally.jump_trips),
            trips_helped=float(network.pairs.trips[is_helped].sum()),
            treatment=_frozen(treatment),
            crossings=_frozen(crossings),
            crossing_trips=_frozen(tally.crossing_trips),
            crossing_saving=_frozen(np.bincount(crossing_of_gate, tally.saving[gates], len(crossings))),
            pair_cost=self._of_all_pairs(response.pair_cost),
            pair_length=self._of_all_pairs(tally.pair_length),
        )

    def _respond(self, built: Flags) -> Response:
        if not np.array_equal(built, self._last_built):
            self._last_response = self._riders.respond(built)
            self._last_built = built.copy()
        return self._last_response

    def _follow_routes(self, arcs: ArcFacts, saving_a_trip: Floats) -> tuple[Tally, int]:
        """The tally of the routes of the last response, and their jumps."""
        network = self._network
        trips = network.pairs.trips
        pair_saving = trips * saving_a_trip
        tally = Tally(
            flow=np.zeros(len(arcs.length)),
            saving=np.zeros(len(arcs.length)),
            jump_trips=np.zeros(len(arcs.on_cycleway)),
            crossing_trips=np.zeros(network.options.works - network.options.blocks),
            pair_length=np.zeros(len(trips)),
        )

        jumps = 0
        for pairs in batches_of_pairs(network):
            jumps += follow_routes(network.chains, self._riders.link_routes(pairs), arcs, trips, pair_saving, tally)
        return tally, jumps

    def _of_all_pairs(self, routed: Floats) -> Floats:
        values = np.zeros(len(self._network.instance.trips))
        values[self._network.pair_rows] = routed
        return _frozen(values)


def batches_of_pairs(network: Network) -> list[Ints]:
    """The network's pairs, so few at a time that their routes take little memory."""
    pairs = np.arange(len(network.pair_rows))
    return [pairs[first : first + PAIRS_AT_ONCE] for first in range(0, len(pairs), PAIRS_AT_ONCE)]


def arc_gains(network: Network, built: Flags) -> Floats:
    """What the options in `built` take off the cost of each of the network's arcs."""
    arcs = network.arcs
    option = network.options.table()[arcs.work]
    least = LEAST_GAIN_A_LENGTH * arcs.length + LEAST_GAIN
    lowered = np.maximum(arcs.cost_off[:, None] - arcs.cost_on, least[:, None])
    gains: Floats = np.where((option != NOTHING) & built[option], lowered, 0.0).sum(axis=1)
    return gains


def _frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


def _share(riding: Floats, on: Flags) -> float:
    return float(riding[on].sum() / riding.sum()) if riding.any() else 0.0
