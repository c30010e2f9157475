import networkx as nx
import numpy as np
import pytest
from support.drawn_lines import QUICK, drawn
from support.oracle import brute_force, grid_instance, random_instance
from support.towns import line, square

import optimizer
from optimizer.network import Network
from optimizer.tidy.tidier import Tidier


@pytest.mark.slow
def test_a_scrap_gives_its_budget_to_a_piece(town):
    town.streets([line((x, 0), (x + 100, 0)) for x in range(0, 900, 100)], name=list("abcdefghi"))
    town.zones(A=square(0, 0), B=square(100, 0), C=square(500, 0), D=square(900, 0))
    town.trips(("A", "B", 12), ("C", "D", 10))
    assert "a" in town.run(plan="budgets_km = [0.4]" + QUICK).built()
    plan = town.run(plan="budgets_km = [0.4]\nmin_piece_m = 300" + QUICK).summary()["plans"][0]
    assert (town.built(), plan["pieces"], plan["tidiness_cost"]) == (list("fghi"), 1, pytest.approx(100 / 2100))
    assert "a" in town.run(more=drawn(town, "existing", line((100, 3), (300, 3)))).built()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_tidy_plans_keep_the_budget_and_a_true_bound(seed):
    instance = grid_instance(12, 30, seed).with_budget("12%")
    plan = optimizer.solve(instance, min_piece=600, iterations=3)
    graph = nx.Graph((instance.tail[arc], instance.head[arc], {"m": instance.length[arc]}) for arc in plan.built)
    assert min(graph.subgraph(piece).size("m") for piece in nx.connected_components(graph)) >= 600
    assert 0.95 * instance.budget <= plan.built_length <= instance.budget
    small = random_instance(seed, extra=2)
    assert optimizer.solve(small, min_piece=9, iterations=3).lower_bound <= brute_force(small) * (1 + 1e-9)


@pytest.mark.slow
def test_a_patch_is_built_only_where_it_closes_a_gap(town):
    town.streets([line((0, 0), (600, 0)), line((600, 0), (640, 0)), line((640, 0), (1200, 0))], name=list("abc"))
    town.zones(A=square(0, 0), B=square(1200, 0))
    town.trips(("A", "B", 10))
    west, east = line((0, 3), (600, 3)), line((640, 3), (1200, 3))
    town.write(plan="budgets_km = [0.05]\nmin_piece_m = 500" + QUICK)
    assert town.run(more=drawn(town, "existing", west, east)).built() == ["b"]
    assert town.run(more=drawn(town, "existing", west)).built() == []


@pytest.mark.slow
def test_a_patch_gives_its_budget_to_a_new_dead_end():
    # In a row: an existing cycleway between valuable patches, a street that nobody rides, a piece, and its last 40 m.
    length, value = np.array([[30, 40, 600, 40, 30, 1000, 500, 40], [90, 120, 0, 120, 90, 0, 2000, 40]], float)
    instance = optimizer.Instance.from_arrays(
        tail=range(8), head=range(1, 9), length=length, existing=length == 600, origin=[0], destination=[8], trips=[1]
    )
    assert list(np.flatnonzero(Tidier(Network(instance), 540, 500).fill(value))) == [6, 7]
