"""Short sections are lengthened, joined or dropped by what they are worth."""

import networkx as nx
import numpy as np
import pytest
from support.oracle import grid_instance

import optimizer


def row_of_blocks(lengths, savings, budget):
    """One trip rides a one-way row of blocks, each of which a cycleway makes so much cheaper."""
    blocks = len(lengths)
    ends = {"tail": range(blocks), "head": range(1, blocks + 1), "origin": [0], "destination": [blocks], "trips": [1]}
    instance = optimizer.Instance.from_arrays(**ends, length=lengths, cost_off=np.add(lengths, savings), budget=budget)
    return list(optimizer.solve(instance, min_piece=500, iterations=2).built)


def test_a_valuable_short_section_is_lengthened():
    """It and the dull street after it save 1,020, where the even street saves 500."""
    assert row_of_blocks([100, 200, 200, 2000, 500], [1000, 10, 10, 1, 500], 500) == [0, 1, 2]


def test_one_that_cannot_pay_for_that_is_dropped():
    assert row_of_blocks([100, 200, 200, 2000, 500], [300, 10, 10, 1, 500], 500) == [4]


def test_two_short_sections_are_joined():
    assert row_of_blocks([200, 100, 200, 2000, 500], [400, 1, 400, 1, 500], 500) == [0, 1, 2]


@pytest.mark.parametrize("seed", range(4))
def test_no_piece_or_dead_end_is_too_short(seed):
    instance = grid_instance(12, 80, seed).with_budget("12%")
    plan = optimizer.solve(instance, min_piece=600, iterations=2, seed=seed)
    graph = nx.Graph()
    graph.add_weighted_edges_from((instance.tail[arc], instance.head[arc], instance.length[arc]) for arc in plan.built)
    assert 0.9 * instance.budget < plan.built_length <= instance.budget
    assert min(graph.subgraph(piece).size("weight") for piece in nx.connected_components(graph)) >= 600

    for tip in (node for node, degree in graph.degree if degree == 1):
        lengths = nx.single_source_dijkstra_path_length(graph, tip)
        assert min((length for node, length in lengths.items() if graph.degree[node] > 2), default=240) >= 240
