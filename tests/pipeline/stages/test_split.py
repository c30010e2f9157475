import os
import random
import subprocess
from itertools import combinations

import pytest
import shapely
from support.towns import Town, grid, line, square

import pipeline
from pipeline.database.programs import installations
from pipeline.study.settings import Repair


def split(town, lines, repair="", streets="", **columns):
    town.streets(lines, **columns)
    return town.run("split", more=f"[repair]\n{repair}", streets=streets)


@pytest.mark.slow
def test_long_lines_are_cut_at_every_crossing(town):
    assert split(town, grid(4, cut=False)).lengths() == [100] * 24
    zigzag = line((0, -40), (60, 40), (120, -40), (180, 40))
    assert split(town, [line((0, 0), (200, 0)), zigzag]).lengths() == [30, 50, 50, 50, 60, 60, 100, 100]
    assert town.problems() == {}


TUNNEL = line((0, 0), (150, 50), (200, 200))


@pytest.mark.slow
def test_crossings_in_a_cut_layer_are_bridges_unless_set_otherwise(town):
    assert len(split(town, [*grid(), TUNNEL]).lengths()) == 13
    assert town.problems() == {"crossing_apart": 2}
    assert len(split(town, [*grid(), TUNNEL], 'crossings = "join"').lengths()) == 17
    assert len(split(town, grid(4, cut=False), 'crossings = "apart"').lengths()) == 16


@pytest.mark.slow
def test_a_flyover_in_a_layer_of_ways_that_share_nodes(town):
    ways = list(shapely.segmentize(grid(4, cut=False), 100))
    assert len(split(town, [*ways, TUNNEL]).lengths()) == 25
    assert town.problems() == {"crossing_apart": 2}


@pytest.mark.slow
def test_a_dead_end_near_its_own_network_is_listed(town):
    split(town, [*grid(), line((50, 0), (50, 98))])
    assert town.sql("SELECT kind, metres FROM street_problems") == [("near_miss", 2)]


@pytest.mark.slow
def test_a_level_column_decides(town):
    cross = [line((0, 0), (200, 0)), line((100, -100), (100, 100))]
    assert split(town, cross, streets='level = "up"', up=["no", "yes"]).networks() == 2
    assert split(town, cross, streets='level = "up"', up=[1, 1]).networks() == 1
    cut_there = [line((100, 0), end) for end in ((0, 0), (200, 0), (100, 100), (100, -100))]
    assert split(town, cut_there, streets='level = "up"', up=[0, 0, 1, 1]).networks() == 2
    assert town.problems()["crossing_apart"] == 1
    assert split(town, cut_there[:3], streets='level = "up"', up=[0, 0, 1]).networks() == 1
    fork = [*cut_there[:3], line((100, 0), (140, 100))]
    assert split(town, fork, streets='level = "up"', up=[0, 0, 1, 1]).networks() == 1


@pytest.mark.slow
@pytest.mark.parametrize("miss", [0.004, -0.004, 0.3])
def test_an_end_off_by_rounding_is_joined_with_no_sliver(town, miss):
    split(town, [line((0, 0), (200, 0)), line((50, miss), (50, 100)), line((200 + miss, 0), (300, 0))])
    assert town.lengths() == pytest.approx([50, 100, 100, 150], abs=abs(miss) + 1e-3)
    assert town.problems() == {"ends_joined": 2}


@pytest.mark.slow
def test_joining_can_be_switched_off(town):
    assert split(town, [line((0, 0), (200, 0)), line((50, 0.3), (50, 100))], "join_m = 0\nlink_m = 0").networks() == 2


@pytest.mark.slow
def test_a_longer_overshoot_in_a_cut_layer_is_a_junction(town):
    assert split(town, [*grid(), line((50, -80), (50, 3))]).lengths()[:4] == [3, 50, 50, 80]


@pytest.mark.slow
def test_a_piece_that_stops_short_is_linked_up_to_a_distance(town):
    lines = [*grid(), line((50, -7), (50, -80)), line((207, 0), (300, 0)), line((150, -30), (150, -80))]
    assert split(town, lines).lengths()[:2] == [7, 7]
    assert town.problems() == {"gap_linked": 2, "island": 1}
    assert split(town, lines, "link_m = 0").problems() == {"island": 3}
    assert split(town, lines, "link_m = 31").networks() == 1


@pytest.mark.slow
def test_carriageways_are_linked_at_intervals(town):
    avenue = [line((0, 0), (1000, 0)), line((1000, 20), (0, 20))]
    assert split(town, avenue, name=["Av", "Av"]).lengths() == [20] * 4 + [125] * 4 + [250] * 6
    assert town.problems() == {"carriageways_linked": 4}
    assert split(town, avenue, name=["Av", "Another"]).networks() == 2
    assert split(town, avenue, "carriageway_m = 0", name=["Av", "Av"]).networks() == 2
    crossings = [line((x, 0), (x, 20)) for x in range(0, 1001, 200)]
    assert split(town, avenue + crossings, name=["Av", "Av", *"abcdef"]).problems() == {}


@pytest.mark.slow
def test_the_same_street_twice_is_paid_for_once(town):
    lines = [
        line((0, 0), (200, 0)),
        line((200, 0), (0, 0)),
        line((150, 0), (300, 0)),
        line((20, 50), (20, 0), (90, 0), (90, 50)),
    ]
    assert split(town, lines).lengths() == [20, 50, 50, 50, 60, 70, 100]
    assert town.problems() == {"duplicate_street": 6}
    assert sum(split(town, lines, "merge_duplicates = false").lengths()) == 720


@pytest.mark.slow
def test_two_streets_between_the_same_junctions_are_both_kept(town):
    assert split(town, [line((0, 0), (80, 0)), line((0, 0), (40, 30), (80, 0))]).lengths() == [80, 100]


@pytest.mark.slow
def test_rings_loops_and_empty_lines(town):
    ring, loop = square(0, 0, 50).exterior, line((50, 0), (200, 0), (200, 50), (150, 50), (150, -50))
    split(town, [line(*ring.coords), loop, line((5, 5), (5, 5)), shapely.LineString(), None], file="s.gpkg")
    assert town.lengths() == [50, 50, 100, 200, 350]
    assert town.problems() == {"empty_street": 3}


@pytest.mark.slow
def test_multilines_with_heights_are_plain_lines(town):
    parts = shapely.MultiLineString([[(0, 0, 0), (200, 0, 90)], [(100, -100, 5), (100, 100, 5)]])
    assert split(town, [parts]).lengths() == [100] * 4


def random_streets(seed):
    draw = random.Random(seed)
    return [
        line(*((draw.uniform(0, 2000), draw.uniform(0, 2000)) for _ in range(draw.randint(2, 4)))) for _ in range(12)
    ]


@pytest.mark.slow
@pytest.mark.parametrize("crossings", ["auto", "apart"])
@pytest.mark.parametrize("seed", range(4))
def test_splitting_keeps_length_and_lists_every_crossing(town, seed, crossings):
    lines = random_streets(seed)
    split(town, lines, f'crossings = "{crossings}"\njoin_m = 0.001')
    kept_m = town.value("SELECT sum(length_m) FROM blocks WHERE street_id IS NOT NULL")
    assert kept_m == pytest.approx(sum(street.length for street in lines), abs=0.01)
    listed = shapely.from_wkb(town.value("SELECT ST_Collect(geom) FROM street_problems WHERE kind = 'crossing_apart'"))
    blocks = shapely.from_wkb([geom for (geom,) in town.sql("SELECT geom FROM blocks")])
    for one, other in combinations(blocks, 2):
        for point in shapely.get_parts(one.intersection(other)) if one.crosses(other) else []:
            assert point.distance(one.boundary) < 1e-3 or point.distance(listed) < 0.02


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_order_direction_and_projection_leave_the_objective_alone(town, seed):
    lines, objectives = random_streets(seed), []
    town.zones(A=square(300, 300, 250), B=square(1700, 1500, 250), C=square(400, 1600, 250))
    town.trips(("A", "B", 10), ("B", "C", 7))
    for streets, crs in (
        (lines, 32721),
        (random.Random(0).sample(lines, 12), 32721),
        (list(shapely.reverse(lines)), 32721),
        (lines, 4326),
        (lines, 3857),
    ):
        town.streets(streets, crs=crs)
        objectives.append(town.run("optimize", plan='budgets_km = [1]\nmethod = "exact"\niterations = 1').objective())
    assert objectives == pytest.approx([objectives[0]] * 5, rel=1e-6)


@pytest.mark.slow
def test_the_sql_runs_in_psql_too(tmp_path, database):
    town = Town(tmp_path).run("load")
    variables = Repair().settings() | {"closed": "{}", "no_start": "{}", "has_levels": False}
    files = [path for folder in ("split", "snap") for path in sorted((pipeline.SQL / folder).iterdir())]
    command = [max(installations().items())[1] / "psql", "-1", "-X", database, "--set=ON_ERROR_STOP=1"]
    command += [f"--set={name}={value}" for name, value in variables.items()] + [f"--file={path}" for path in files]
    subprocess.run(command, check=True, env=os.environ | {"PGOPTIONS": f"-c search_path={town.schema},public"})
    assert (town.lengths(), town.value("SELECT trips FROM pairs")) == ([100] * 12, 10)
