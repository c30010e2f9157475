import numpy as np
import pytest

from pipeline.city.demand.uptake import cycled_share


@pytest.mark.parametrize(
    ("scenario", "shares"),
    [
        ("government_target", (0.0826854, 0.0446254)),
        ("go_dutch", (0.4756473, 0.2858550)),
        ("ebike", (0.5162760, 0.3949714)),
    ],
)
def test_uptake_matches_the_reference_values(scenario, shares):
    assert cycled_share(scenario, np.array([3.0, 5.0]), np.array([0.78, 2])) == pytest.approx(shares, abs=1e-7)
