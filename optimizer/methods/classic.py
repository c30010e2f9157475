"""The GRASP of Mercadante, Rabaza and Toledo (2016), which builds along one of each pair's cheapest routes.

It knows one treatment and no crossings, so options, works and blocks are numbered alike here.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from optimizer.compiled import Flags, Floats, Ints
from optimizer.errors import InstanceError
from optimizer.knapsack import BUDGET_SLACK
from optimizer.network import Network
from optimizer.run import Outcome, Progress, Run
from translation import _

DEFAULT_ITERATIONS = 100
# While routes are picked, a block with a cycleway counts this share of its cost, which draws later routes to it.
BUILT_DISCOUNT = 0.5

_NO_LINK = -1
# Added to every cost in the matrix, which would take 0 for no entry.
_LEAST_COST = 1e-12


class _Solution(NamedTuple):
    """Built blocks, each pair's picked route as positions in the chains, and the thesis's score.

    The score is infinite if the time ran out before every pair had a route.
    """

    built: Flags
    routes: list[Ints]
    score: float


def classic(run: Run) -> Outcome:
    """Construct and improve, again and again, and keep the solution that the thesis would score best."""
    if not run.graph.network.is_plain:
        raise InstanceError(_("The method classic knows one kind of cycleway, and no crossings. Use the method grasp."))

    limits = run.limits
    if limits.seconds is None and limits.iterations is None:
        limits = replace(limits, iterations=DEFAULT_ITERATIONS)

    builder = _Builder(run)
    best = None
    iterations = 0
    while True:
        solution = builder.local_optimum()
        if best is None or solution.score < best.score:
            best = solution

        iterations += 1
        done = limits.done(iterations)
        run.report(Progress(best.score, None, done))
        if done == 1:
            return Outcome(best.built, thesis_objective=best.score if math.isfinite(best.score) else None)


class _Builder:
    """The thesis's construction and its local search."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._network = run.graph.network
        self._yen = _YenGraph(self._network)
        # A block that lowers no cost may still spare a jump.
        self._allowed = self._network.buildable if run.graph.jump_penalty else self._network.helps

    def local_optimum(self) -> _Solution:
        """One iteration: construct a solution from nothing, and rebuild parts of it while that lowers its score."""
        solution = self._route_all(np.zeros_like(self._run.start), self._random_order())
        while math.isfinite(solution.score):
            neighbour = self._neighbour(solution)
            if neighbour.score >= solution.score:
                break
            solution = neighbour
        return solution

    def _random_order(self) -> Ints:
        """The pairs with at least the mean demand, shuffled, and then the rest, shuffled."""
        trips = self._network.pairs.trips
        order = self._run.random.permutation(len(trips))
        below_mean = trips[order] * len(trips) < trips.sum()
        return order[np.argsort(below_mean, kind="stable")]

    def _route_all(self, already_built: Flags, order: Ints) -> _Solution:
        """Pick each pair's route in turn, and build along it while the budget lasts."""
        network = self._network
        built = already_built.copy()
        room = self._run.budget * (1 + BUDGET_SLACK) - network.price[built].sum()
        routes: list[Ints] = [np.zeros(0, np.int64)] * len(order)

        self._discount_cycleways(built)
        for pair in order:
            if self._run.limits.out_of_time:
                return _Solution(built, routes, math.inf)
            routes[pair] = self._pick_route(pair)

            blocks = network.chains.work[routes[pair]]
            wanted = blocks[self._allowed[blocks] & ~built[blocks]]
            affordable = wanted[np.cumsum(network.price[wanted]) <= room]
            if len(affordable):
                built[affordable] = True
                room -= network.price[affordable].sum()
                self._discount_cycleways(built)
        return _Solution(built, routes, self._score(built, routes))

    def _neighbour(self, solution: _Solution) -> _Solution:
        """Unbuild the route with most flow off cycleways and the one with least on them, and route all again."""
        routes = solution.routes
        if not routes:
            return solution

        trips = self._network.pairs.trips
        on_cycleway = self._on_cycleway(solution.built)
        flow_on = trips * [on_cycleway[route].sum() for route in routes]
        flow_off = trips * [(~on_cycleway[route]).sum() for route in routes]
        neediest_route = routes[flow_off.argmax()]
        idlest_route = routes[np.where(flow_on > 0, flow_on, np.inf).argmin()]

        block = self._network.chains.work
        built = solution.built.copy()
        built[block[neediest_route]] = False
        built[block[idlest_route]] = False

        # The pairs that share an arc with the neediest route get the freed budget first.
        on_neediest = np.zeros(len(block), np.bool_)
        on_neediest[neediest_route] = True
        order = self._random_order()
        shares_nothing = [not on_neediest[routes[pair]].any() for pair in order]
        return self._route_all(built, order[np.argsort(shares_nothing, kind="stable")])

    def _score(self, built: Flags, routes: list[Ints]) -> float:
        """The cost of the picked routes, with each jump charged once whatever the pair's demand."""
        network = self._network
        on_cycleway = self._on_cycleway(built)
        cost = np.where(on_cycleway, network.chains.cost_on[:, 0], network.chains.cost_off)
        riding = sum(trips * cost[route].sum() for trips, route in zip(network.pairs.trips, routes, strict=True))

        jump_penalty = self._run.graph.jump_penalty
        if not jump_penalty:
            return float(riding)
        jumps = sum((on_cycleway[route[:-1]] & ~on_cycleway[route[1:]]).sum() for route in routes)
        return float(riding + jump_penalty * jumps)

    def _pick_route(self, pair: int) -> Ints:
        origin = int(self._network.pairs.origin[pair])
        destination = int(self._network.pairs.destination[pair])
        links = self._yen.pick_route(origin, destination, self._run.yen_routes, self._run.random)
        members, _sizes = self._network.members_of(links)
        return members

    def _discount_cycleways(self, built: Flags) -> None:
        discount = np.where(self._on_cycleway(built), BUILT_DISCOUNT, 1)
        self._yen.set_costs(self._network.sum_by_link(self._network.chains.cost_on[:, 0] * discount))

    def _on_cycleway(self, built: Flags) -> Flags:
        """For each position in the chains, whether its arc has a cycleway."""
        return (built | self._network.options.existing)[self._network.chains.work]


class _YenGraph:
    """The links as a matrix, for Yen's search for the cheapest few routes.

    A matrix has no parallel entries. So a repeated link ends at a node of its own midway, from which an entry that is
    no link leads on to its head. Entries are kept in the matrix's order, which is that of their keys.
    """

    def __init__(self, network: Network) -> None:
        links = np.arange(len(network.tail))
        first_of_parallel = np.unique(network.tail * network.nodes + network.head, return_index=True)[1]
        repeated = np.setdiff1d(links, first_of_parallel)
        midway = network.nodes + np.arange(len(repeated))
        self._nodes = network.nodes + len(repeated)

        entry_tail = np.r_[network.tail, midway]
        entry_head = np.r_[network.head, network.head[repeated]]
        entry_head[repeated] = midway
        entry_link = np.r_[links, np.full(len(repeated), _NO_LINK)]

        keys = self._key(entry_tail, entry_head)
        order = np.argsort(keys)
        self._keys = keys[order]
        self._link = entry_link[order]

        # scipy's Yen takes only 32-bit indices.
        ends = (entry_tail[order].astype(np.int32), entry_head[order].astype(np.int32))
        self._matrix = sparse.csr_array((np.ones(len(keys)), ends), shape=(self._nodes, self._nodes))

    def set_costs(self, link_cost: Floats) -> None:
        """Give each link its cost. The way on from a midway node is free."""
        self._matrix.data[:] = np.where(self._link == _NO_LINK, 0.0, link_cost[self._link]) + _LEAST_COST

    def pick_route(self, origin: int, destination: int, among: int, random: np.random.Generator) -> Ints:
        """The links of one of the `among` cheapest routes. Drawing its rank first spares finding the dearer ones."""
        rank = int(random.integers(among))
        _costs, found = sparse.csgraph.yen(self._matrix, origin, destination, rank + 1, return_predecessors=True)
        if rank >= len(found):
            rank = int(random.integers(len(found)))
        previous_node = found[rank]

        backward = [destination]
        while backward[-1] != origin:
            backward.append(int(previous_node[backward[-1]]))
        nodes = np.array(backward[::-1])

        links = self._link[np.searchsorted(self._keys, self._key(nodes[:-1], nodes[1:]))]
        real_links: Ints = links[links != _NO_LINK]
        return real_links

    def _key(self, tail: Ints, head: Ints) -> Ints:
        return tail * self._nodes + head
