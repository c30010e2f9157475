import numpy as np
import pytest
from scipy.spatial.distance import cdist
from support.demand import generated


@pytest.mark.slow
@pytest.mark.parametrize("decay_m", [1000, 3000])
def test_a_fit_recovers_the_decay_and_keeps_totals_and_length(decay_m):
    model, rows, random = generated(150, decay_m, 30_000)
    pairs = model.pairs(rows, 1, 10_000, random)
    assert model.decay_m == pytest.approx(decay_m, rel=0.03) and len(pairs) <= 10_000
    for end in ("origin", "destination"):
        assert pairs.groupby(end).trips.sum().tolist() == pytest.approx(
            rows.groupby(end).trips.sum().tolist(), rel=0.01
        )
    distances = cdist(*[model.zones[["x", "y"]]] * 2)
    lengths = [np.average(distances[part.origin, part.destination], weights=part.trips) for part in (pairs, rows)]
    assert lengths[0] == pytest.approx(lengths[1], rel=0.02)
