"""Routes of existing cycleways, orders, money, tidiness and the order of projects, each worked out by hand."""

import json
import re

import networkx as nx
import numpy as np
import pytest
import shapely
from support.oracle import brute_force, grid_instance, random_instance
from support.processes import succeed
from support.towns import line, square, write_layer

import optimizer
from optimizer.network import Network
from optimizer.tidy.tidier import Tidier
from pipeline.errors import StudyError

QUICK = "\niterations = 3"


@pytest.fixture
def fork(town):
    """Ten trips ride East, and four North. Each street has four blocks of 100 m."""
    east, north = (
        [line((a * n, b * n), (a * (n + 100), b * (n + 100))) for n in range(0, 400, 100)] for a, b in ((1, 0), (0, 1))
    )
    town.streets(east + north, name=["EAST"] * 4 + ["NORTH"] * 4)
    town.zones(A=square(0, 0), B=square(400, 0), C=square(0, 400))
    town.trips(("A", "B", 10), ("A", "C", 4))
    town.write(plan="budgets_km = [0.4]" + QUICK)
    return town


def drawn(town, section, *shapes, more=""):
    write_layer(town.folder / f"{section}.gpkg", shapes)
    return f'[{section}]\npath = "{section}.gpkg"\n{more}\n'


@pytest.mark.parametrize(
    ("lines", "metres"),
    [
        ([line((0, 5), (420, 5))], 420 + 20 * (2**0.5 - 1) * 2),
        ([line((0, 5), (190, 5)), line((230, 5), (420, 5))], 380),
    ],
)
def test_a_line_runs_through_a_roundabout_but_a_gap_stays(town, lines, metres):
    ring = [(190, 0), (210, 20), (230, 0), (210, -20), (190, 0)]
    town.streets([line((0, 0), (190, 0)), line(*ring[:3]), line(*ring[2:]), line((230, 0), (420, 0))])
    town.zones(A=square(0, 0), B=square(420, 0))
    network = town.run(more=drawn(town, "existing", *lines)).summary()["network"]
    assert (network["existing_m"], network["existing_unmatched_m"]) == (pytest.approx(metres), 0)


def test_a_path_through_a_park(fork):
    fork.trips(("B", "C", 10))
    path = line((400, 0), (0, 400))
    assert fork.run(plan="budgets_km = [0]", more=drawn(fork, "existing", path)).objective() == 12_000
    write_layer(fork.folder / "idea.shp", [path])
    result = json.loads(succeed("evaluate", fork.file, fork.folder / "idea.shp", "--off-street", "--json").stdout)
    assert (result["drawn"]["objective"], len(fork.lengths())) == (pytest.approx(5657, abs=1), 8)
    summary = fork.run(more=drawn(fork, "existing", path, more="off_street = true")).summary()
    assert (fork.objective(), summary["network"]["existing_unmatched_m"]) == (pytest.approx(5657, abs=1), 0)


def test_orders_and_what_they_cost(fork):
    # Freely East saves 2000. With 200 m of North promised, 400 + 1000 are saved.
    must = drawn(fork, "must_build", line((3, 0), (3, 200)))
    plan = fork.run(more=must, plan='budgets_km = [0.4]\nmethod = "exact"').summary()["plans"][0]
    assert (fork.built(), plan["proved_optimal"]) == (["EAST"] * 2 + ["NORTH"] * 2, True)
    assert (plan["orders_cost_least"], plan["orders_cost_most"]) == pytest.approx((0.3, 0.3), abs=1e-4)
    assert (
        fork.run(more=drawn(fork, "never_build", shapely.box(-5, -5, 250, 5), line((300, 2), (400, 2)))).built()
        == ["NORTH"] * 4
    )
    assert (list(fork.layer("ruled_out").name), "ruled_out" in fork.layer("blocks")) == (["EAST"] * 4, False)
    assert "</i>Ruled out" in (fork.out / "report.html").read_text()
    with pytest.raises(StudyError, match="contradict each other on 100 m, such as NORTH"):
        fork.run(more=must + drawn(fork, "never_build", square(0, 150)))
    with pytest.raises(StudyError, match=r"needs 0\.200 km, which is more than the smallest budget"):
        fork.run(more=must, plan="budgets_km = [0.1]")


def test_money(fork):
    # East saves 500 a block for 30,000, and North 200 for 10,000.
    rule = '[[streets.rules]]\nwhere = { name = "EAST" }\ncost_per_km = 300_000'
    plan = fork.run(plan='budgets = [70_000]\ncost_per_km = 100_000\ncurrency = "UYU"' + QUICK, more=rule).summary()[
        "plans"
    ][0]
    assert (fork.built(), plan["budget"], plan["cost"], plan["budget_km"]) == (
        ["EAST"] + ["NORTH"] * 4,
        70_000,
        70_000,
        0.7,
    )
    assert fork.layer("0.7km/cycleways").cost.sum() == fork.layer("0.7km/projects").cost.sum() == 70_000
    assert "70,000 UYU" in (fork.out / "report.html").read_text()
    write_layer(fork.folder / "idea.shp", [line((0, 0), (200, 0))])
    assert re.search(r"drawn +0\.20 +60,000 UYU", succeed("evaluate", fork.file, fork.folder / "idea.shp").stdout)
    with pytest.raises(StudyError, match="need your city's `cost_per_km`"):
        fork.run(plan="budgets = [5]", more="")


def test_a_scrap_gives_its_budget_to_a_piece(town):
    town.streets([line((x, 0), (x + 100, 0)) for x in range(0, 900, 100)], name=list("abcdefghi"))
    town.zones(A=square(0, 0), B=square(100, 0), C=square(500, 0), D=square(900, 0))
    town.trips(("A", "B", 12), ("C", "D", 10))
    assert "a" in town.run(plan="budgets_km = [0.4]" + QUICK).built()
    plan = town.run(plan="budgets_km = [0.4]\nmin_piece_m = 300" + QUICK).summary()["plans"][0]
    assert (town.built(), plan["pieces"], plan["tidiness_cost"]) == (list("fghi"), 1, pytest.approx(100 / 2100))
    assert "a" in town.run(more=drawn(town, "existing", line((100, 3), (300, 3)))).built()


@pytest.mark.parametrize("seed", range(4))
def test_tidy_plans_keep_the_budget_and_a_true_bound(seed):
    instance = grid_instance(12, 30, seed).with_budget("12%")
    plan = optimizer.solve(instance, min_piece=600, iterations=3)
    graph = nx.Graph((instance.tail[arc], instance.head[arc], {"m": instance.length[arc]}) for arc in plan.built)
    assert min(graph.subgraph(piece).size("m") for piece in nx.connected_components(graph)) >= 600
    assert 0.95 * instance.budget <= plan.built_length <= instance.budget
    small = random_instance(seed, extra=2)
    assert optimizer.solve(small, min_piece=9, iterations=3).lower_bound <= brute_force(small) * (1 + 1e-9)


def test_corridors_cross_names_and_come_in_building_order(town):
    lines = [
        line((0, 0), (600, 0)),
        line((600, 0), (1200, 30)),
        line((600, 0), (600, 600)),
        line((0, 0), (0, -50)),
        line((1200, 30), (1200, -50)),
    ]
    town.streets(lines, name=["AV ITALIA", "RAMBLA", "SIDE", "BV ARTIGAS", "COMERCIO"])
    town.zones(A=square(0, 0), B=square(1200, 30), C=square(600, 600))
    town.trips(("A", "B", 10), ("A", "C", 4))
    projects = town.run(plan="budgets_km = [1.81]" + QUICK).layer("1.81km/projects")
    assert projects.title[0] in {
        f"Rambla + Av Italia, from {a} to {b}" for a, b in (("Bv Artigas", "Comercio"), ("Comercio", "Bv Artigas"))
    }
    for saving in (projects.adds_km, projects.alone_km, projects.last_km):
        assert list(saving) == pytest.approx([0.5 * (14 * 0.6 + 10 * 0.60075), 0.5 * 4 * 0.6], abs=1e-4)


def test_phasing_is_stated_as_far_as_it_is_proved(fork):
    fork.streets([line((0, 0), (400, 0)), line((0, 0), (0, 100)), line((0, 100), (0, 400))])
    plan = fork.run(plan="budgets_km = [0.1, 0.4]\nphased = true" + QUICK).summary()["plans"][1]
    assert (plan["phasing_cost_least"], plan["phasing_cost_most"]) == pytest.approx((0.6, 0.6), abs=1e-3)
    fork.run(plan='budgets_km = [0.1, 0.4]\nphased = true\nmethod = "busiest"')
    assert "phases gives up" not in (fork.out / "report.html").read_text()


def test_a_patch_is_built_only_where_it_closes_a_gap(town):
    town.streets([line((0, 0), (600, 0)), line((600, 0), (640, 0)), line((640, 0), (1200, 0))], name=list("abc"))
    town.zones(A=square(0, 0), B=square(1200, 0))
    town.trips(("A", "B", 10))
    west, east = line((0, 3), (600, 3)), line((640, 3), (1200, 3))
    town.write(plan="budgets_km = [0.05]\nmin_piece_m = 500" + QUICK)
    assert town.run(more=drawn(town, "existing", west, east)).built() == ["b"]
    assert town.run(more=drawn(town, "existing", west)).built() == []


def test_a_patch_gives_its_budget_to_a_new_dead_end():
    # In a row: an existing cycleway between valuable patches, a street that nobody rides, a piece, and its last 40 m.
    length, value = np.array([[30, 40, 600, 40, 30, 1000, 500, 40], [90, 120, 0, 120, 90, 0, 2000, 40]], float)
    instance = optimizer.Instance.from_arrays(
        tail=range(8), head=range(1, 9), length=length, existing=length == 600, origin=[0], destination=[8], trips=[1]
    )
    assert list(np.flatnonzero(Tidier(Network(instance), 540, 500).fill(value))) == [6, 7]


def test_the_other_carriageway_of_a_median_cycleway_is_not_built(town):
    sides = [line((0, y), (400, y)) for y in (0, 16)]
    town.streets([*sides, line((0, 0), (0, 16)), line((400, 0), (400, 16))], name=["south", "north", "w", "e"])
    town.zones(A=shapely.Point(0, 0), B=shapely.Point(400, 0), C=shapely.Point(0, 16), D=shapely.Point(400, 16))
    town.trips(("A", "B", 10), ("C", "D", 10))
    median = drawn(town, "existing", line((0, 8), (400, 8)))
    town.write(plan="budgets_km = [1]" + QUICK)
    assert not {"south", "north"} & set(town.run(more=median).built())
    allowed = '[[streets.rules]]\nwhere = { name = "*th" }\nbuildable = true\n'
    assert {"south", "north"} & set(town.run(more=median + allowed).built())


def test_a_promise_drawn_near_a_pavement_means_the_street(town):
    lines = [line((0, 0), (400, 0)), line((0, 9), (400, 9)), line((0, 0), (0, 9)), line((400, 0), (400, 9))]
    town.streets(lines, name=["Street", "Pavement", "w", "e"], highway=["residential", *["footway"] * 3])
    town.zones(A=shapely.Point(0, 0), B=shapely.Point(400, 0))
    town.trips(("A", "B", 10))
    town.run(plan="budgets_km = [0.4]" + QUICK, more=drawn(town, "must_build", line((0, 7), (400, 7))))
    assert town.built() == ["Street"]
    assert town.layer("0.4km/projects").title[0].endswith("(promised)")
