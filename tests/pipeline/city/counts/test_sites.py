import numpy as np
import shapely
from support.towns import line

from pipeline.city.counts.sites import site_weights


def test_a_site_adds_up_what_crosses_it():
    """Both carriageways and a track count in full, a side street that ends there by half, and a far street not."""
    lines = [line((-99, y), (99, y)) for y in (-8, 8, 15, 60)] + [line((0, -8), (0, -99))]
    weights = site_weights(np.array(lines), np.array([shapely.Point(0, 0)]), 25)
    assert weights.toarray().ravel().tolist() == [1, 1, 1, 0, 0.5]
