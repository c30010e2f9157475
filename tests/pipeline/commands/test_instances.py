import csv
import json

import pytest
from support.processes import fail, succeed

import optimizer


@pytest.mark.slow
@pytest.mark.usefixtures("database")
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


@pytest.mark.slow
@pytest.mark.usefixtures("database")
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
