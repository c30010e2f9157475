import numpy as np

from optimizer.blocks import first_arcs, pair_with_reverses


def test_parallel_arcs_meet_their_reverses_in_order_of_length():
    tail = np.array([0, 0, 1, 1, 1])
    head = np.array([1, 1, 0, 0, 2])
    length = np.array([9.0, 3.0, 4.0, 8.0, 1.0])

    block = pair_with_reverses(tail, head, length)

    assert block.tolist() == [1, 0, 0, 1, 2]
    assert first_arcs(block).tolist() == [1, 0, 4]
