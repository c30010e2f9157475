import numpy as np
import pandas as pd

from pipeline.city.counts.background import background_pairs


def test_added_pairs_stay_in_one_network_and_within_the_lengths_allowed():
    """Forty vertices lie 200 m apart on a line, and belong to two networks in turn."""
    ids = np.arange(40)
    vertices = pd.DataFrame({"vertex_id": ids, "network": ids % 2, "x": 200.0 * ids, "y": 0.0, "weight": 1.0})

    pairs = background_pairs(vertices, longest_m=1300)

    assert pairs["trips"].sum() == 4 * 40
    assert set(200 * (pairs["origin"] - pairs["destination"]).abs()) == {800, 1200}
