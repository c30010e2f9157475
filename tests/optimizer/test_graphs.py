import networkx as nx

import optimizer
from optimizer import solve


def test_a_multigraph_goes_there_and_back():
    graph = nx.MultiDiGraph([("a", "b", {"length": 5}), ("a", "b", {"length": 3}), ("b", "a", {"length": 3})])
    instance = optimizer.from_networkx(graph, {("a", "b"): 2}, budget=6)
    plan = solve(instance)
    assert plan.built == (("a", "b", 1), ("b", "a", 0))
    assert [flow for *_, flow in optimizer.to_networkx(instance, plan).edges(data="flow")] == [0, 2, 0]
