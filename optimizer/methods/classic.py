"""The GRASP of Mercadante, Rabaza and Toledo (2016), which builds along one of each pair's cheapest routes."""

import math
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import sparse

from optimizer.compiled import Flags, Floats, Ints
from optimizer.errors import InstanceError
from optimizer.knapsack import BUDGET_SLACK
from optimizer.network import Network
from optimizer.run import Outcome, Progress, Run

DEFAULT_ITERATIONS = 100
BUILT_DISCOUNT = 0.5


class _Solution(NamedTuple):
    """Built blocks, each pair's picked route as positions in the chains, and the thesis's score."""

    built: Flags
    routes: list[Ints]
    score: float


def classic(run: Run) -> Outcome:
    """Construct and improve, again and again, and keep the solution that the thesis would score best."""
    if not run.graph.network.is_plain:
        raise InstanceError("The method classic knows one kind of cycleway, and no crossings. Use the method grasp.")
    limits, builder = run.limits, _Builder(run)
    if limits.seconds is None and limits.iterations is None:
        limits = replace(limits, iterations=DEFAULT_ITERATIONS)
    best = None
    for iteration in count(1):
        solution = builder.route_all(np.zeros_like(run.start), builder.random_order())
        while math.isfinite(solution.score) and (better := builder.improve(solution)).score < solution.score:
            solution = better
        if best is None or solution.score < best.score:
            best = solution
        run.report(Progress(best.score, None, limits.done(iteration)))
        if limits.done(iteration) == 1:
            return Outcome(best.built, thesis_objective=best.score if math.isfinite(best.score) else None)
    raise AssertionError


class _YenGraph:
    """The links as a matrix. A matrix has no parallel entries, so a repeated link gets a node of its own midway."""

    def __init__(self, network: Network) -> None:
        links = np.arange(len(network.tail))
        repeated = np.setdiff1d(links, np.unique(network.tail * network.nodes + network.head, return_index=True)[1])
        midway = network.nodes + np.arange(len(repeated))
        head = network.head.copy()
        head[repeated] = midway
        self._nodes = network.nodes + len(repeated)
        keys = np.r_[network.tail, midway] * self._nodes + np.r_[head, network.head[repeated]]
        self._keys, self._link = np.sort(keys), np.r_[links, np.full(len(repeated), -1)][np.argsort(keys)]
        tails, heads = (ends.astype(np.int32) for ends in np.divmod(self._keys, max(self._nodes, 1)))
        self._matrix = sparse.csr_array((np.ones(len(keys)), (tails, heads)), shape=(self._nodes, self._nodes))

    def set_costs(self, link_cost: Floats) -> None:
        # A matrix takes 0 for no link.
        self._matrix.data[:] = np.r_[link_cost, 0][self._link] + 1e-12

    def pick_route(self, origin: int, destination: int, among: int, random: np.random.Generator) -> Ints:
        """The links of one of the `among` cheapest routes. Drawing its rank first spares finding the dearer ones."""
        rank = int(random.integers(among))
        _, previous = sparse.csgraph.yen(self._matrix, origin, destination, rank + 1, return_predecessors=True)
        previous = previous[rank if rank < len(previous) else random.integers(len(previous))]
        backward = [destination]
        while backward[-1] != origin:
            backward.append(int(previous[backward[-1]]))
        nodes = np.array(backward[::-1])
        links = self._link[np.searchsorted(self._keys, nodes[:-1] * self._nodes + nodes[1:])]
        real: Ints = links[links >= 0]
        return real


class _Builder:
    def __init__(self, run: Run) -> None:
        self._run, self._network = run, run.graph.network
        self._yen = _YenGraph(self._network)
        self._allowed = self._network.buildable if run.graph.jump_penalty else self._network.helps

    def random_order(self) -> Ints:
        """The pairs with at least the mean demand, then the rest, each lot shuffled."""
        trips = self._network.pairs.trips
        order = self._run.random.permutation(len(trips))
        return order[np.argsort(trips[order] * len(trips) < trips.sum(), kind="stable")]

    def route_all(self, built: Flags, order: Ints) -> _Solution:
        """Pick each pair's route in turn, and build along it while the budget lasts."""
        run, network, chains = self._run, self._network, self._network.chains
        built, routes, changed = built.copy(), [chains.arc[:0]] * len(order), True
        room = run.budget * (1 + BUDGET_SLACK) - network.price[built].sum()
        for pair in order:
            if run.limits.out_of_time:
                return _Solution(built, routes, math.inf)
            if changed:
                discount = np.where((built | network.options.existing)[chains.work], BUILT_DISCOUNT, 1)
                self._yen.set_costs(network.sum_by_link(chains.cost_on[:, 0] * discount))
            ends = int(network.pairs.origin[pair]), int(network.pairs.destination[pair])
            routes[pair], _ = network.members_of(self._yen.pick_route(*ends, run.yen_routes, run.random))
            blocks = chains.work[routes[pair]]
            blocks = blocks[self._allowed[blocks] & ~built[blocks]]
            affordable = blocks[np.cumsum(network.price[blocks]) <= room]
            built[affordable], room, changed = True, room - network.price[affordable].sum(), len(affordable) > 0
        return _Solution(built, routes, self._score(built, routes))

    def improve(self, solution: _Solution) -> _Solution:
        """Unbuild the route with most flow off cycleways and the one with least on them, and route all again."""
        network, routes = self._network, solution.routes
        if not routes:
            return solution
        block, trips = network.chains.work, network.pairs.trips
        on = (solution.built | network.options.existing)[block]
        flow_on = trips * [on[route].sum() for route in routes]
        flow_off = trips * [(~on[route]).sum() for route in routes]
        neediest, idlest = routes[flow_off.argmax()], routes[np.where(flow_on > 0, flow_on, np.inf).argmin()]
        built, shared = solution.built.copy(), np.zeros(len(block), np.bool_)
        built[block[neediest]] = built[block[idlest]] = False
        shared[neediest] = True
        order = self.random_order()
        return self.route_all(
            built, order[np.argsort([not shared[routes[pair]].any() for pair in order], kind="stable")]
        )

    def _score(self, built: Flags, routes: list[Ints]) -> float:
        """The cost of the picked routes, with each jump charged once whatever the pair's demand."""
        network, penalty = self._network, self._run.graph.jump_penalty
        on = (built | network.options.existing)[network.chains.work]
        cost = np.where(on, network.chains.cost_on[:, 0], network.chains.cost_off)
        riding = sum(trips * cost[route].sum() for trips, route in zip(network.pairs.trips, routes, strict=True))
        jumps = sum((on[route[:-1]] & ~on[route[1:]]).sum() for route in routes) if penalty else 0
        return float(riding + penalty * jumps)
