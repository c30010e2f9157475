"""What the program can leave out and still hold every best plan."""

import numpy as np
from scipy import sparse

from optimizer.bound.relaxation import Relaxation
from optimizer.compiled import Flags, Floats, Ints
from optimizer.errors import InstanceError
from optimizer.mip.memory import usable_memory_bytes
from optimizer.network import Network

TOLERANCE = 1e-7
SAMPLED_PAIRS = 60
# HiGHS's peak for each variable, with its rows, presolve and search tree.
BYTES_PER_VARIABLE = 6000


class Pruning:
    """The links that each pair may use, and the options that may and must be built."""

    def __init__(self, network: Network, jump_penalty: float) -> None:
        self.network, self.jump_penalty = network, jump_penalty
        self.pairs = network.merged_pairs(both_directions=network.symmetric and not jump_penalty)
        self.must: Flags = np.zeros_like(network.buildable)
        self.may: Flags = (network.buildable if jump_penalty else network.helps).copy()
        chains = network.chains
        # A route jumps at every second arc at most. Gates do not count among those.
        jumps = jump_penalty / 2 * (chains.work < network.options.blocks)
        self._worst = network.sum_by_link(np.maximum(chains.cost_on.max(axis=1), chains.cost_off) + jumps)
        self._relaxation: Relaxation | None = None
        self._slack = np.inf
        self._row_of_pair = np.arange(len(self.pairs.trips))

    def tighten(self, relaxation: Relaxation, objective: float) -> None:
        """Keep only what a plan as good as `objective` can use.

        Each tolled detour, and each option built or left against its revenue, lifts the bound by a known amount. Where
        that passes the objective, the choice is out.
        """
        network = self.network
        self._relaxation, self._slack = relaxation, objective * (1 + TOLERANCE) - relaxation.value
        if self.jump_penalty and network.symmetric:
            # The bound merges a pair with its reverse, and jumps do not.
            rows = {frozenset(ends): row for row, ends in enumerate(zip(*relaxation.merged[:2], strict=True))}
            self._row_of_pair = np.array([rows[frozenset(ends)] for ends in zip(*self.pairs[:2], strict=True)])
        options = network.options
        surplus = relaxation.market.surplus() * network.buildable
        best = np.maximum(np.maximum.reduceat(surplus, options.first[:-1]), 0)[options.work]
        self.may &= best - surplus <= self._slack
        only_one_left = np.bincount(options.work, self.may)[options.work] == 1
        self.must |= self.may & only_one_left & (surplus > self._slack)

    def links_of(self, pair: int) -> Ints:
        """The links on which `pair` may ride."""
        network = self.network
        origin, destination, trips = (column[pair] for column in self.pairs)
        dearest = self._distances(self._worst, origin)[destination]
        usable = self._detours(network.floor, origin, destination) <= dearest * (1 + TOLERANCE)
        if self._relaxation:
            toll = self._relaxation.tolls_of(self._row_of_pair[pair])
            through = self._detours(network.floor + np.minimum(toll, network.gain), origin, destination)
            usable &= through <= through.min() + self._slack / trips
        return np.flatnonzero(
            usable & (network.head != origin) & (network.tail != destination) & (network.tail != network.head)
        )

    def refuse_if_too_large(self, allowance: float = 1.0) -> None:
        """Estimate the size from a sample of pairs, and raise if it needs over `allowance` times the memory."""
        network, count = self.network, len(self.pairs.trips)
        sample = np.unique(np.linspace(0, count - 1, min(count, SAMPLED_PAIRS)).astype(np.int64))
        choices = np.bincount(network.options.work, self.may).astype(np.float64)[network.chains.work]
        per_link = 1 + (2 if self.jump_penalty else 1) * network.sum_by_link(choices)
        variables = sum(per_link[self.links_of(pair)].sum() for pair in sample) * count / max(len(sample), 1)
        memory = usable_memory_bytes()
        if variables * BYTES_PER_VARIABLE > allowance * memory:
            raise InstanceError(
                f"The exact program is too large: about {variables:,.0f} variables for {count:,} pairs, which need "
                f"{variables * BYTES_PER_VARIABLE / 1e9:,.0f} GB where there are {memory / 1e9:,.0f} GB of memory. "
                "Use the method grasp, which also proves how close its plan is."
            )

    def _detours(self, cost: Floats, origin: int, destination: int) -> Floats:
        before, after = self._distances(cost, origin), self._distances(cost, destination, backward=True)
        through: Floats = before[self.network.tail] + cost + after[self.network.head]
        return through

    def _distances(self, cost: Floats, node: int, *, backward: bool = False) -> Floats:
        network = self.network
        tail, head = (network.head, network.tail) if backward else (network.tail, network.head)
        # Built from its raw arrays, the matrix keeps parallel links apart and zero costs as links.
        order = np.argsort(tail, kind="stable")
        starts = np.searchsorted(tail[order], np.arange(network.nodes + 1))
        graph = sparse.csr_array((cost[order], head[order], starts), shape=(network.nodes, network.nodes))
        distances: Floats = sparse.csgraph.dijkstra(graph, indices=node)
        return distances
