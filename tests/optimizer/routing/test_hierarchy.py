import sys

import numpy as np
import pytest
from support.oracle import grid_instance, recompute

from optimizer import evaluate
from optimizer.routing import hierarchy


@pytest.mark.parametrize("has_metis", [True, False])
def test_routes_are_the_same_with_and_without_metis(monkeypatch, has_metis):
    monkeypatch.setattr(hierarchy, "LEAST_NODES_FOR_METIS", 0)
    if not has_metis:
        monkeypatch.setitem(sys.modules, "pymetis", None)
    monkeypatch.setattr(hierarchy, "dissection_ranks", hierarchy.dissection_ranks.__wrapped__)
    instance = grid_instance(12, 30)
    assert np.allclose(evaluate(instance, []).flow, recompute(instance, [])["flow"])


def test_a_graph_is_dissected_once():
    hierarchy.dissection_ranks.cache_clear()
    for pairs in (30, 30, 3):
        evaluate(grid_instance(12, pairs), [])
    assert hierarchy.dissection_ranks.cache_info().misses == 2
