import numpy as np
import pytest
from support.towns import line

from pipeline.city.alongside import share_alongside

ROAD = line((0, 0), (200, 0))


@pytest.mark.parametrize(
    ("other", "share"),
    [
        pytest.param(line((0, 10), (200, 10)), 1, id="all the way"),
        pytest.param(line((200, 10), (0, 10)), 1, id="drawn backwards"),
        pytest.param(line((0, 10), (100, 10)), 0.5, id="half of the way"),
        pytest.param(line((0, 25), (200, 25)), 0, id="too far"),
        pytest.param(line((100, -50), (100, 50)), 0, id="across"),
        pytest.param(line((50, 5), (50, 5)), 0, id="of no length"),
    ],
)
def test_only_a_near_and_parallel_line_runs_alongside(other, share):
    assert share_alongside(np.array([ROAD]), np.array([other]), within_m=20) == pytest.approx([share])
