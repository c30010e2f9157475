"""How riders answer a plan: the routes that they take, and what each option saves them on those routes.

With a jump penalty every node has two states, reached off a cycleway and reached on one, and every link has four
arcs, one for each state at its two ends. A plan leaves two of the four open.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import Flags, Floats, Ints, ThreadPool, kernel
from optimizer.network import Chains, Network, Pairs, add_savings
from optimizer.routing.hierarchy import Hierarchy, build_hierarchy
from optimizer.routing.router import Router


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


def state_graph(network: Network, jump_penalty: float) -> StateGraph:
    """Node `2n + s` is node `n` in state `s`. Past those, each destination has a sink that both its states reach."""
    nodes, tail, head = network.nodes, network.tail, network.head
    if jump_penalty:
        ends = np.unique(network.pairs.destination)
        tail = np.r_[(2 * tail[:, None] + [0, 0, 1, 1]).ravel(), 2 * ends, 2 * ends + 1]
        head = np.r_[(2 * head[:, None] + [0, 1, 0, 1]).ravel(), np.tile(2 * nodes + np.arange(len(ends)), 2)]
        nodes = 2 * nodes + len(ends)
    return StateGraph(network, jump_penalty, build_hierarchy(nodes, tail, head), len(tail))


class Riders:
    """Routes all pairs under a plan. Pairs are merged for speed unless `one_by_one` asks for each one's route."""

    def __init__(self, graph: StateGraph, pool: ThreadPool, *, one_by_one: bool = False) -> None:
        self.network = network = graph.network
        self._graph = graph
        symmetric = network.symmetric and not graph.jump_penalty and not one_by_one
        self.pairs = routed = network.pairs if one_by_one else network.merged_pairs(both_directions=symmetric)
        if graph.jump_penalty:
            sink = np.unique(routed.destination, return_inverse=True)[1]
            routed = Pairs(2 * routed.origin, 2 * network.nodes + sink, routed.trips)
        self._router = Router(graph.hierarchy, routed, pool, symmetric=symmetric)
        self.work = self._router.work + 10 * len(network.chains.arc) + 50_000

    def respond(self, plan: Floats | Flags) -> Response:
        """Route under a plan. An option's entry is 1 if built and 0 if not; between, its cost is between."""
        network, penalty = self.network, self._graph.jump_penalty
        options, chains = network.options, network.chains
        fraction = np.array(plan, np.float64)
        cost = _link_costs(chains, fraction)
        if penalty:
            is_cycleway = options.existing | (np.bincount(options.work, fraction) > 0.5)  # noqa: PLR2004
            is_gate = chains.work >= options.blocks
            on = is_cycleway[chains.work] | is_gate
            cost = _state_costs(chains.start, on, is_gate, cost, penalty, self._graph.arcs)
        pair_cost, flow = self._router.route(cost)

        value = np.zeros(len(fraction))
        if penalty:
            by_state = flow[: 4 * len(network.tail)].reshape(-1, 4)
            spared = np.zeros(options.works)
            _add_jump_values(chains, on, network.tail, network.head, by_state, penalty, spared)
            spared[options.blocks :] = 0
            value = (spared * ~options.existing)[options.work]
            flow = by_state.sum(axis=1)
        add_savings(chains, flow, -np.inf, value)
        return Response(float((pair_cost * self.pairs.trips).sum()), value * network.buildable, pair_cost)

    def routes(self, pairs: Ints) -> tuple[Ints, Ints]:
        """After `respond`, for `one_by_one` riders: the pair and the network's arc of each step, in riding order."""
        sizes, links = self._router.routes(pairs)
        pair = np.repeat(pairs, sizes)
        if self._graph.jump_penalty:
            real = links < 4 * len(self.network.tail)
            pair, links = pair[real], links[real] // 4
        members, sizes = self.network.members_of(links)
        return np.repeat(pair, sizes), self.network.chains.arc[members]


@kernel
def _link_costs(chains: Chains, fraction: Floats) -> Floats:
    cost = np.zeros(len(chains.start) - 1)
    for link in range(len(cost)):
        for member in range(chains.start[link], chains.start[link + 1]):
            first, untreated, treated_cost = chains.first_option[chains.work[member]], 1.0, 0.0
            for place in range(chains.first_option[chains.work[member] + 1] - first):
                untreated -= fraction[first + place]
                treated_cost += fraction[first + place] * chains.cost_on[member, place]
            cost[link] += treated_cost + max(untreated, 0.0) * chains.cost_off[member]
    return cost


@kernel
def _state_costs(start: Ints, on: Flags, is_gate: Flags, link_cost: Floats, penalty: float, arcs: int) -> Floats:  # noqa: PLR0913, PLR0917
    cost = np.zeros(arcs)
    cost[: 4 * len(link_cost)] = np.inf
    for link in range(len(link_cost)):
        first, last, total = start[link], start[link + 1] - 1, link_cost[link]
        if is_gate[first]:
            # A gate leaves the rider's state as it was.
            cost[4 * link] = cost[4 * link + 3] = total
            continue
        for member in range(first, last):
            total += penalty * (on[member] and not on[member + 1])
        cost[4 * link + on[last]] = total
        cost[4 * link + 2 + on[last]] = total + penalty * (not on[first])
    return cost


@kernel
def _add_jump_values(  # noqa: PLR0913, PLR0917
    chains: Chains, on: Flags, tail: Ints, head: Ints, by_state: Floats, penalty: float, value: Floats
) -> None:
    """Building a link spares a jump to those who arrive on a cycleway, and gives one to those who go on without.

    The two are shared among the link's blocks by cost, so that a link tends to be built or dropped whole.
    """
    nodes = max(tail.max(), head.max()) + 1 if len(tail) else 0
    arriving, leaving_off = np.zeros((nodes, 2)), np.zeros((nodes, 2))
    for link in range(len(tail)):
        for state in range(2):
            arriving[head[link], state] += by_state[link, state] + by_state[link, 2 + state]
            if not on[chains.start[link]]:
                leaving_off[tail[link], state] += by_state[link, 2 * state] + by_state[link, 2 * state + 1]
    for link in range(len(tail)):
        first, end = chains.start[link], chains.start[link + 1]
        flow, state = by_state[link].sum(), int(on[end - 1])
        if flow > 0:
            going_off = flow * min(1.0, leaving_off[head[link], state] / arriving[head[link], state])
            spared = penalty * (by_state[link, 2] + by_state[link, 3] - going_off)
            whole = chains.heft[first:end].sum()
            for member in range(first, end):
                share = chains.heft[member] / whole if whole > 0 else 1 / (end - first)
                # Of a link built in part, the start comes first: that joins the cycleway that leads to it.
                value[chains.work[member]] += spared * share + 1e-9 * penalty * flow * share * (end - member)
