import sys

import numpy as np
from support.oracle import grid_instance, recompute

from optimizer import evaluate


def test_routes_are_the_same_without_metis(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymetis", None)
    instance = grid_instance(12, 30)
    assert np.allclose(evaluate(instance, []).flow, recompute(instance, [])["flow"])
