"""A sample of the pairs that stands for them all."""

import numpy as np

from optimizer.compiled import Floats, Ints
from optimizer.network import Network, Pairs


def sampled(network: Network, rank: Ints, count: int, random: np.random.Generator) -> Network:
    """The network with about `count` pairs.

    They are drawn along an order in which neighbours in `rank` lie together, so every district gets its share.
    """
    origin, destination, trips = network.merged_pairs(both_directions=network.symmetric)
    district = rank * int(count**0.5) // len(rank)
    order = np.lexsort((rank[destination], district[origin]))
    drawn = thinned(trips[order], count, random)
    chosen = order[drawn > 0]
    return network.with_pairs(Pairs(origin[chosen], destination[chosen], drawn[drawn > 0]))


def thinned(trips: Floats, count: int, random: np.random.Generator) -> Floats:
    """The same trips on about `count` evenly spaced pairs, and 0 on the rest. Heavy pairs keep their own."""
    if count >= len(trips):
        return trips

    # If the n heaviest pairs keep their own trips, the rest are drawn once in every `spacings[n]` trips.
    heaviest = np.sort(trips)[::-1][:count]
    trips_of_rest = trips.sum() - np.r_[0, np.cumsum(heaviest[:-1])]
    spacings = trips_of_rest / np.arange(count, 0, -1)
    spacing = spacings[np.argmax(heaviest <= spacings)]

    chance = np.minimum(trips / spacing, 1)
    draws_so_far = np.floor(random.random() + np.r_[0, np.cumsum(chance)])
    return np.where(np.diff(draws_so_far) > 0, np.maximum(trips, spacing), 0.0)
