"""Trips between any two streets, for the fit to draw on where the study's own trips do not reach."""

import numpy as np
import pandas as pd

MOST_PAIRS = 3000
PAIRS_A_VERTEX = 4
CANDIDATES_A_PAIR = 40
DECAY_M = 3000
SHORTEST_M = 500


def background_pairs(vertices: pd.DataFrame, longest_m: float) -> pd.DataFrame:
    """Pairs of `origin` and `destination` with one trip each. They start by the length of street, and fall off.

    `vertices` has the `vertex_id`, `network`, `x`, `y` and `weight` of those where a trip may start.
    """
    if vertices.empty:
        return pd.DataFrame({"origin": [], "destination": [], "trips": []}).astype({"origin": int, "destination": int})
    random = np.random.default_rng(0)
    wanted = min(MOST_PAIRS, PAIRS_A_VERTEX * len(vertices))
    chance = vertices["weight"] / vertices["weight"].sum()
    origin, destination = random.choice(len(vertices), (2, wanted * CANDIDATES_A_PAIR), p=chance)

    places, network = vertices[["x", "y"]].to_numpy(), vertices["network"].to_numpy()
    distance_m = np.hypot(*(places[origin] - places[destination]).T)
    # In a town of a few blocks every trip is short.
    shortest_m = min(SHORTEST_M, np.median(distance_m) / 2)
    possible = (distance_m > shortest_m) & (distance_m <= longest_m) & (network[origin] == network[destination])
    pull = possible * np.exp(-distance_m / DECAY_M)

    count = min(wanted, np.count_nonzero(pull))
    # The least of these keys are a draw by `pull` without replacement.
    keys = np.divide(random.exponential(size=len(pull)), pull, out=np.full(len(pull), np.inf), where=pull > 0)
    drawn = np.argsort(keys)[:count]
    ids = vertices["vertex_id"].to_numpy()
    pairs = pd.DataFrame({"origin": ids[origin[drawn]], "destination": ids[destination[drawn]], "trips": 1.0})
    return pairs.groupby(["origin", "destination"], as_index=False)["trips"].sum()
