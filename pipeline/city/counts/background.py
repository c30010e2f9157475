"""Trips between any two streets, for the fit to draw on where the study's own trips do not reach."""

import numpy as np
import pandas as pd

from pipeline.city.arrays import Floats, Ints

MOST_PAIRS = 3000
PAIRS_A_VERTEX = 4
# For each pair that is wanted, so many are tried.
TRIES_A_PAIR = 40
# A pair's chance falls off as exp(-distance / DECAY_M).
DECAY_M = 3000
SHORTEST_M = 500


def background_pairs(vertices: pd.DataFrame, longest_m: float) -> pd.DataFrame:
    """Draw pairs of `origin` and `destination` with one trip each. Long trips are drawn less often.

    Args:
        vertices: The `vertex_id`, `network`, `x` and `y` of those where a trip may start, and the `weight` by which
            each is drawn.
        longest_m: The greatest straight-line distance between a pair's ends, in metres.
    """
    if vertices.empty:
        return pd.DataFrame({"origin": [], "destination": [], "trips": []}).astype({"origin": int, "destination": int})

    random = np.random.default_rng(0)
    wanted = min(MOST_PAIRS, PAIRS_A_VERTEX * len(vertices))
    chance = vertices["weight"] / vertices["weight"].sum()
    origin, destination = random.choice(len(vertices), (2, wanted * TRIES_A_PAIR), p=chance)

    places = vertices[["x", "y"]].to_numpy()
    network = vertices["network"].to_numpy()
    distance_m = np.hypot(*(places[origin] - places[destination]).T)

    # In a town of a few blocks every trip is short.
    shortest_m = min(SHORTEST_M, np.median(distance_m) / 2)
    is_possible = (distance_m > shortest_m) & (distance_m <= longest_m) & (network[origin] == network[destination])
    drawn = _draw(np.where(is_possible, np.exp(-distance_m / DECAY_M), 0), wanted, random)

    ids = vertices["vertex_id"].to_numpy()
    pairs = pd.DataFrame({"origin": ids[origin[drawn]], "destination": ids[destination[drawn]], "trips": 1.0})
    return pairs.groupby(["origin", "destination"], as_index=False)["trips"].sum()


def _draw(weights: Floats, most: int, random: np.random.Generator) -> Ints:
    """Draw at most so many places by their weights, without replacement."""
    # Each waits a random time that is the shorter the greater its weight, and the first to arrive are taken.
    never = np.full(len(weights), np.inf)
    waits = np.divide(random.exponential(size=len(weights)), weights, out=never, where=weights > 0)
    return np.argsort(waits)[: min(most, np.count_nonzero(weights))]
