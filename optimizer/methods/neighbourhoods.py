"""Random parts of the network, to which the search confines a move."""

import numpy as np
from scipy import sparse

from optimizer.compiled import Flags, Floats
from optimizer.methods.parameters import SEARCH
from optimizer.network import Network


class Neighbourhoods:
    """A neighbourhood is the nodes that are fewest links from a centre: from a handful to a good part of them all."""

    def __init__(self, network: Network, random: np.random.Generator) -> None:
        self._random = random
        self._nodes = network.nodes
        self._node_of_option = network.of_options(network.tail)

        ends = np.r_[network.tail, network.head]
        other_ends = np.r_[network.head, network.tail]
        self._neighbours = sparse.csr_array((np.ones(len(ends)), (ends, other_ends)), shape=(self._nodes, self._nodes))

    def draw(self, weight: Floats) -> Flags:
        """The options around one that is drawn by `weight`."""
        cumulative = np.cumsum(weight)
        drawn = int(np.searchsorted(cumulative, self._random.random() * cumulative[-1]))
        centre = self._node_of_option[min(drawn, len(weight) - 1)]

        nearest_first = sparse.csgraph.breadth_first_order(self._neighbours, centre, return_predecessors=False)
        size = int(len(nearest_first) ** self._random.uniform(*SEARCH.neighbourhood_exponent)) + 1
        is_inside = np.zeros(self._nodes, np.bool_)
        is_inside[nearest_first[:size]] = True
        neighbourhood: Flags = is_inside[self._node_of_option]
        return neighbourhood
