import csv
import json

import pytest
from support.processes import fail, succeed
from support.towns import grid, square, write_layer

import optimizer
from pipeline.commands.demo import write_town
from pipeline.commands.init import init
from pipeline.study.reading import read_study

pytestmark = pytest.mark.usefixtures("database")


def test_the_demo(tmp_path):
    result = succeed("demo", cwd=tmp_path)
    assert "generated" in result.stderr and "of the saving that any plan on this budget could" in result.stdout
    summary = json.loads((tmp_path / "out" / "demo" / "summary.json").read_text())
    objectives = [plan["objective"] for plan in summary["plans"]]
    assert (
        objectives == sorted(objectives, reverse=True) and summary["trips"]["routed"] > 0.9 * summary["trips"]["read"]
    )
    assert summary["warnings"] == []
    assert succeed("demo", cwd=tmp_path).stderr.count("fresh") == 5


def test_convert_and_solve_a_study(town):
    succeed("convert", town.write(), town.folder / "town.txt", "--budget", 0.1)
    plan = json.loads(succeed("solve", town.folder / "town.txt", "--json").stdout)
    assert (plan["objective"], plan["budget"], plan["built_length"], len(plan["built"]), plan["gap"] < 1e-6) == (
        2500,
        200,
        200,
        2,
        True,
    )
    assert "is a study" in fail("solve", town.file)


@pytest.mark.parametrize(("kind", "budgets"), [("study", "0.2,0.1"), ("instance", "400,200")])
def test_sweep(town, kind, budgets):
    source = town.write()
    if kind == "instance":
        source = town.folder / "street.txt"
        street = {
            "tail": [0, 1, 1, 2],
            "head": [1, 0, 2, 1],
            "length": [100] * 4,
            "origin": [0],
            "destination": [2],
            "trips": [10],
        }
        optimizer.write_instance(optimizer.Instance.from_arrays(**street, budget=0), source)
    succeed("sweep", source, "--budgets", budgets, "--penalties", "1.5,3", "--out", town.out)
    with (town.out / "sweep.csv").open() as file:
        assert [float(row["objective"]) for row in csv.DictReader(file)] == [2500, 2000, 4000, 2000]
    assert (town.out / "sweep.png").read_bytes().startswith(b"\x89PNG")


def test_init_finds_columns_by_their_values(tmp_path):
    write_layer(tmp_path / "s.shp", grid(), gid=range(12), calle=list("aabbccddeeff"))
    write_layer(tmp_path / "z.shp", [square(x, 0) for x in (0, 100, 200)], n=[1, 2, 3], k=["041", "057", "063"])
    (tmp_path / "t.csv").write_text("row;a;b;dist_km;w\n1;41;57;0,1;1,5\n2;57;63;0,2;2,25\n3;63;41;0,3;0,5\n")
    init((tmp_path / "s.shp", tmp_path / "z.shp", tmp_path / "t.csv"), None, tmp_path / "new" / "city.toml", None)
    study = read_study(tmp_path / "new" / "city.toml")
    assert (study.streets.name, study.zones.id, study.trips.origin, study.trips.destination, study.trips.count) == (
        "calle",
        "k",
        "a",
        "b",
        "w",
    )


def test_init_knows_a_matrix_and_overwrites_nothing(tmp_path):
    write_town(tmp_path)
    arguments = "init", "streets.shp", "zones.shp", "trips.xlsx"
    assert "square matrix" in succeed(*arguments, cwd=tmp_path).stderr
    assert read_study(tmp_path / "study.toml").trips.origin is None
    assert "exists already" in fail(*arguments, cwd=tmp_path)


def test_help_loads_no_heavy_library():
    report = "import atexit, sys; atexit.register(lambda: print([*{'numpy', 'pydantic'} & set(sys.modules)]))"
    assert succeed("--help", prelude=report).stdout.endswith("[]\n")
