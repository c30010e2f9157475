"""What the program can leave out and still hold every best plan."""

import numpy as np
from scipy import sparse

from optimizer.bound.relaxation import Relaxation
from optimizer.compiled import Flags, Floats, Ints
from optimizer.errors import InstanceError
from optimizer.mip.memory import usable_memory_bytes
from optimizer.network import Network, Pairs
from translation import _, number

# A choice is left out only if it is worse by more than this share, which rounding cannot explain.
TOLERANCE = 1e-7
# The program's size is estimated from this many pairs.
SAMPLED_PAIRS = 60
# HiGHS's peak for each variable, with its rows, presolve and search tree.
BYTES_PER_VARIABLE = 6000
_BYTES_PER_GB = 1e9


class Pruning:
    """The links that each of `pairs` may use, the options that `may` be built, and those that `must`."""

    def __init__(self, network: Network, jump_penalty: float) -> None:
        self.network = network
        self.jump_penalty = jump_penalty
        self.pairs = network.merged_pairs(both_directions=network.symmetric and not jump_penalty)
        self.must: Flags = np.zeros_like(network.buildable)
        # An option that lowers no cost may still spare a jump.
        self.may: Flags = (network.buildable if jump_penalty else network.helps).copy()
        self._worst_cost = _worst_costs(network, jump_penalty)

        # These are set by `tighten`. The slack is how far the best plan known lies above the bound.
        self._relaxation: Relaxation | None = None
        self._slack = np.inf
        self._row_in_relaxation: Ints = np.arange(len(self.pairs.trips))

    def tighten(self, relaxation: Relaxation, objective: float) -> None:
        """Keep only what a plan as good as `objective` can use.

        Each tolled detour, and each option built or left against its revenue, lifts the bound by a known amount. Where
        that passes the objective, the choice is out.
        """
        self._relaxation = relaxation
        self._slack = objective * (1 + TOLERANCE) - relaxation.value
        if self.jump_penalty and self.network.symmetric:
            # The bound merges a pair with its reverse, and with jumps the program does not.
            self._row_in_relaxation = _rows_either_way(self.pairs, relaxation.merged)

        options = self.network.options
        surplus = relaxation.market.surplus() * self.network.buildable
        best_of_work = np.maximum(np.maximum.reduceat(surplus, options.first[:-1]), 0)
        self.may &= best_of_work[options.work] - surplus <= self._slack

        only_one_left = np.bincount(options.work, self.may)[options.work] == 1
        self.must |= self.may & only_one_left & (surplus > self._slack)

    def links_of(self, pair: int) -> Ints:
        """The links on which `pair` may ride."""
        network = self.network
        origin = self.pairs.origin[pair]
        destination = self.pairs.destination[pair]

        # A link is of no use if the best route over it, under the best plan, is dearer than the pair's worst case.
        worst_case = self._distances(self._worst_cost, origin)[destination]
        usable = self._costs_by_way_of(network.floor, origin, destination) <= worst_case * (1 + TOLERANCE)

        if self._relaxation:
            toll = self._relaxation.tolls_of(self._row_in_relaxation[pair])
            tolled_cost = network.floor + np.minimum(toll, network.gain)
            by_way_of = self._costs_by_way_of(tolled_cost, origin, destination)
            usable &= by_way_of <= by_way_of.min() + self._slack / self.pairs.trips[pair]

        only_in_cycles = (network.head == origin) | (network.tail == destination) | (network.tail == network.head)
        return np.flatnonzero(usable & ~only_in_cycles)

    def refuse_if_too_large(self, allowance: float = 1.0) -> None:
        """Raise an InstanceError if solving the program would need more than `allowance` times the memory."""
        variables = self._estimated_variables()
        needed_bytes = variables * BYTES_PER_VARIABLE
        usable_bytes = usable_memory_bytes()
        if needed_bytes <= allowance * usable_bytes:
            return

        message = _(
            "The exact program is too large: about {variables} variables for {pairs} pairs, which need {needed} GB "
            "where there are {usable} GB of memory. Use the method grasp, which also proves its plan's optimality gap."
        ).format(
            variables=number(variables),
            pairs=number(len(self.pairs.trips)),
            needed=number(needed_bytes / _BYTES_PER_GB),
            usable=number(usable_bytes / _BYTES_PER_GB),
        )
        raise InstanceError(message)

    def _estimated_variables(self) -> float:
        """A pair has one for each of its links and for each option along them. Jumps about double the latter."""
        network = self.network
        options_of_work = np.bincount(network.options.work, self.may).astype(np.float64)
        options_on_link = network.sum_by_link(options_of_work[network.chains.work])
        variables_per_option = 2 if self.jump_penalty else 1
        variables_on_link = 1 + variables_per_option * options_on_link

        pairs = len(self.pairs.trips)
        sample = np.unique(np.linspace(0, pairs - 1, min(pairs, SAMPLED_PAIRS)).astype(np.int64))
        in_sample = sum(variables_on_link[self.links_of(pair)].sum() for pair in sample)
        return float(in_sample * pairs / max(len(sample), 1))

    def _costs_by_way_of(self, link_cost: Floats, origin: int, destination: int) -> Floats:
        """For each link, the cost of the cheapest route that uses it."""
        from_origin = self._distances(link_cost, origin)
        to_destination = self._distances(link_cost, destination, backward=True)
        costs: Floats = from_origin[self.network.tail] + link_cost + to_destination[self.network.head]
        return costs

    def _distances(self, link_cost: Floats, node: int, *, backward: bool = False) -> Floats:
        """The cost from `node` to each node, or `backward` from each node to it."""
        network = self.network
        tail = network.head if backward else network.tail
        head = network.tail if backward else network.head

        # Built from its raw arrays, the matrix keeps parallel links apart and zero costs as links.
        order = np.argsort(tail, kind="stable")
        starts = np.searchsorted(tail[order], np.arange(network.nodes + 1))
        graph = sparse.csr_array((link_cost[order], head[order], starts), shape=(network.nodes, network.nodes))
        distances: Floats = sparse.csgraph.dijkstra(graph, indices=node)
        return distances


def _worst_costs(network: Network, jump_penalty: float) -> Floats:
    """Costs for the links, whose sum along a route is at least what the route costs under any plan."""
    chains = network.chains
    riding = np.maximum(chains.cost_on.max(axis=1), chains.cost_off)

    # A route jumps at every second arc at most. Gates do not count among those.
    is_block = chains.work < network.options.blocks
    jumping = np.where(is_block, jump_penalty / 2, 0.0)
    return network.sum_by_link(riding + jumping)


def _rows_either_way(pairs: Pairs, merged: Pairs) -> Ints:
    """For each of `pairs`, the row of `merged` that has the same two ends, in either direction."""
    merged_ends = zip(merged.origin, merged.destination, strict=True)
    row_of_ends = {frozenset(ends): row for row, ends in enumerate(merged_ends)}
    return np.array([row_of_ends[frozenset(ends)] for ends in zip(pairs.origin, pairs.destination, strict=True)])
