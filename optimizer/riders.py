"""How riders answer a plan: the routes that they take, and what each option saves them on those routes."""

from typing import NamedTuple

import numpy as np

from optimizer.chains import add_savings, link_costs
from optimizer.compiled import Flags, Floats, Ints, ThreadPool, starts_of
from optimizer.jumps import ARCS_A_LINK, OFF, ON, STATES, add_jump_values, state_costs
from optimizer.network import Network, Pairs
from optimizer.routing.hierarchy import Hierarchy, build_hierarchy
from optimizer.routing.router import Router
from optimizer.tally import Routes

# The steps that a response takes beside its routing: for each arc, and in any case.
STEPS_AN_ARC = 10
FIXED_STEPS = 50_000
# For the jumps, a work is a cycleway if more than this fraction of it is built.
MOSTLY_BUILT = 0.5


class Response(NamedTuple):
    """The objective under a plan, each option's value on the routes taken, and each pair's cost."""

    objective: float
    value: Floats
    pair_cost: Floats


class StateGraph(NamedTuple):
    """The graph that riders route on. Without a jump penalty it is the network itself."""

    network: Network
    jump_penalty: float
    hierarchy: Hierarchy
    arcs: int

    def arc_costs(self, fraction: Floats) -> Floats:
        """The cost of each of its arcs, with this fraction of each option built."""
        chains = self.network.chains
        cost = link_costs(chains, fraction)
        if not self.jump_penalty:
            return cost

        of_links = state_costs(chains.start, self.on_cycleway(fraction), self._is_gate(), cost, self.jump_penalty)
        into_sinks = np.zeros(self.arcs - len(of_links))
        return np.concatenate((of_links, into_sinks))

    def on_cycleway(self, fraction: Floats) -> Flags:
        """For each arc of the chains, whether a rider on it makes no jump."""
        options = self.network.options
        is_cycleway = options.existing | (np.bincount(options.work, fraction) > MOSTLY_BUILT)
        on: Flags = is_cycleway[self.network.chains.work] | self._is_gate()
        return on

    def pairs_between_states(self, pairs: Pairs) -> Pairs:
        """The network's pairs, merged or not, between the nodes of this graph."""
        if not self.jump_penalty:
            return pairs
        sink = np.unique(pairs.destination, return_inverse=True)[1]
        return Pairs(STATES * pairs.origin + OFF, STATES * self.network.nodes + sink, pairs.trips)

    def _is_gate(self) -> Flags:
        return self.network.chains.work >= self.network.options.blocks


def state_graph(network: Network, jump_penalty: float) -> StateGraph:
    """Node `2n + s` is node `n` in state `s`. Past those, each destination has a sink that both its states reach."""
    if not jump_penalty:
        hierarchy = build_hierarchy(network.nodes, network.tail, network.head)
        return StateGraph(network, jump_penalty, hierarchy, len(network.tail))

    link_tails = STATES * network.tail[:, None] + [OFF, OFF, ON, ON]
    link_heads = STATES * network.head[:, None] + [OFF, ON, OFF, ON]
    ends = np.unique(network.pairs.destination)
    sinks = STATES * network.nodes + np.arange(len(ends))

    tail = np.r_[link_tails.ravel(), STATES * ends + OFF, STATES * ends + ON]
    head = np.r_[link_heads.ravel(), sinks, sinks]
    nodes = STATES * network.nodes + len(sinks)
    return StateGraph(network, jump_penalty, build_hierarchy(nodes, tail, head), len(tail))


class Riders:
    """Routes all pairs under a plan. Pairs are merged for speed unless `one_by_one` asks for each one's route."""

    def __init__(self, graph: StateGraph, pool: ThreadPool, *, one_by_one: bool = False) -> None:
        network = graph.network
        symmetric = network.symmetric and not graph.jump_penalty and not one_by_one

        self.network = network
        self.pairs = network.pairs if one_by_one else network.merged_pairs(both_directions=symmetric)
        self._graph = graph
        self._router = Router(graph.hierarchy, graph.pairs_between_states(self.pairs), pool, symmetric=symmetric)
        self.work = self._router.work + STEPS_AN_ARC * len(network.chains.arc) + FIXED_STEPS

    def respond(self, plan: Floats | Flags) -> Response:
        """Route under a plan. An option's entry is 1 if built and 0 if not; between, its cost is between."""
        network = self.network
        fraction = np.array(plan, np.float64)
        pair_cost, arc_flow = self._router.route(self._graph.arc_costs(fraction))

        if self._graph.jump_penalty:
            by_state = arc_flow[: ARCS_A_LINK * len(network.tail)].reshape(-1, ARCS_A_LINK)
            link_flow = by_state.sum(axis=1)
            value = self._jump_values(fraction, by_state)
        else:
            link_flow = arc_flow
            value = np.zeros(len(fraction))
        add_savings(network.chains, link_flow, -np.inf, value)

        objective = float((pair_cost * self.pairs.trips).sum())
        return Response(objective, np.where(network.buildable, value, 0.0), pair_cost)

    def link_routes(self, pairs: Ints) -> Routes:
        """After `respond`, for `one_by_one` riders: the links that these pairs ride, in order."""
        sizes, arcs = self._router.routes(pairs)
        if not self._graph.jump_penalty:
            return Routes(pairs, starts_of(sizes), arcs)

        # Each route ends with one arc into a sink.
        is_link = arcs < ARCS_A_LINK * len(self.network.tail)
        return Routes(pairs, starts_of(sizes - 1), arcs[is_link] // ARCS_A_LINK)

    def routes(self, pairs: Ints) -> tuple[Ints, Ints]:
        """The same as the pair and the network's arc of each step."""
        routes = self.link_routes(pairs)
        pair_of_link = np.repeat(pairs, np.diff(routes.start))
        members, sizes = self.network.members_of(routes.link)
        return np.repeat(pair_of_link, sizes), self.network.chains.arc[members]

    def _jump_values(self, fraction: Floats, by_state: Floats) -> Floats:
        """What each option is worth in jumps. Crossings and existing cycleways change none."""
        network = self.network
        options = network.options
        on = self._graph.on_cycleway(fraction)

        spared = np.zeros(options.works)
        add_jump_values(network.chains, on, network.tail, network.head, by_state, self._graph.jump_penalty, spared)
        spared[options.blocks :] = 0
        spared[options.existing] = 0
        return spared[options.work]
