import numpy as np
import pytest
from support.oracle import grid_instance

from optimizer.network import Network
from optimizer.sampling import sampled


def test_a_sample_stands_for_all_pairs():
    network = Network(grid_instance(20, 3000))
    trips = np.where(np.arange(3000) == 0, 20_000, network.pairs.trips)
    network = network.with_pairs(network.pairs._replace(trips=trips))
    sample = sampled(network, np.arange(network.nodes), 200, np.random.default_rng(0)).pairs.trips
    assert (len(sample), sample.sum(), sample.max()) == pytest.approx((200, trips.sum(), 20_000), rel=0.01)
