"""A sample of the pairs that stands for them all."""

import numpy as np

from optimizer.compiled import Ints
from optimizer.network import Network, Pairs


def sampled(network: Network, rank: Ints, count: int, random: np.random.Generator) -> Network:
    """The network with about `count` pairs, drawn by their trips. Heavy pairs are all kept, with their own trips.

    Draws are evenly spaced along an order in which neighbours in `rank` lie together, so every district gets its share.
    """
    origin, destination, trips = network.merged_pairs(both_directions=network.symmetric)
    district = rank * int(count**0.5) // len(rank)
    order = np.lexsort((rank[destination], district[origin]))
    heaviest = np.sort(trips)[::-1]
    spacings = (trips.sum() - np.r_[0, np.cumsum(heaviest[: count - 1])]) / np.arange(count, 0, -1)
    spacing = spacings[np.argmax(heaviest[:count] <= spacings)]
    draws = np.floor(random.random() + np.r_[0, np.cumsum(np.minimum(trips[order] / spacing, 1))])
    chosen = order[np.diff(draws) > 0]
    return network.with_pairs(Pairs(origin[chosen], destination[chosen], np.maximum(trips[chosen], spacing)))
