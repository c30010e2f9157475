import re

import pytest
from support.processes import succeed
from support.towns import grid

from pipeline.errors import StudyError


def ran(town, capsys, **options):
    capsys.readouterr()
    town.run(**options)
    return " ".join(re.findall(r"^(\w+) +done", capsys.readouterr().err, re.MULTILINE))


def test_only_what_is_stale_runs(town, capsys):
    assert ran(town, capsys) == "load split snap optimize export"
    assert (town.stale(), ran(town, capsys)) == ({}, "")

    town.trips(("A", "B", 20))
    assert town.stale() == {
        "load": ["the file of [trips] changed"],
        "snap": ["load must run first"],
        "optimize": ["snap must run first", "load must run first"],
        "export": ["load must run first", "snap must run first", "optimize must run first"],
    }
    assert ran(town, capsys) == "load snap optimize export"
    assert ran(town, capsys, plan="budgets_km = [0.1]") == "optimize export"
    assert town.objective() == 20 * (100 + 150)

    town.sql("DELETE FROM streets WHERE name = 'Street 0'")
    assert town.stale()["split"] == ["the table streets changed"]
    assert ran(town, capsys) == "split snap optimize export"
    assert town.objective() == 20 * (100 + 3 * 150)

    (town.out / "blocks.dbf").unlink()
    assert ran(town, capsys) == "export"


def test_a_stage_alone_says_what_to_run_first(town):
    with pytest.raises(StudyError, match=r"snap needs load.*has not run yet\. Run load first"):
        town.run(only="snap")
    town.run("snap").trips(("A", "B", 3))
    town.run(only="split")
    with pytest.raises(StudyError, match=r"\[trips\] changed\. Run load first"):
        town.run(only="optimize")


def test_hand_edits_are_data(town):
    town.run("split").sql("UPDATE streets SET name = 'Mended' WHERE street_id = 1")
    town.trips(("A", "B", 3))
    assert town.run("split").value("SELECT count(*) FROM blocks WHERE name = 'Mended'") == 1
    town.streets(grid(4))
    with pytest.raises(StudyError, match=r"streets was edited by hand.*--force"):
        town.run("load")
    town.run("load", force=True)
    (copy,) = town.sql(f"SELECT tablename FROM pg_tables WHERE schemaname = '{town.schema}' AND tablename ~ 'edited'")
    assert town.value(f"SELECT name FROM {copy[0]} WHERE street_id = 1") == "Mended"
    assert town.value("SELECT count(*) FROM streets") == 24


def test_a_street_drawn_in_the_table_gets_an_id_and_a_dropped_table_returns(town):
    town.run("snap").sql(
        "INSERT INTO streets (geom) VALUES ('SRID=32721;MULTILINESTRING((500000 6140000, 499900 6140000))')"
    )
    town.sql("DROP TABLE pairs")
    assert len(town.run("snap").lengths()) == 13
    assert town.value("SELECT trips FROM pairs") == 10


def test_another_coordinate_system_is_no_hand_edit(town, capsys):
    town.run("optimize").streets(grid(), crs="EPSG:5382")
    assert town.run("optimize").value("SELECT ST_SRID(geom) FROM zones") == 5382
    assert "edited" not in capsys.readouterr().err


def test_each_setting_redoes_only_the_steps_that_use_it(town):
    def redone(**sections):
        finished = "SELECT step, finished FROM ciclovias_steps"
        before = set(town.sql(finished))
        return sorted(step for step, _ in set(town.run("optimize", **sections).sql(finished)) - before)

    town.run("split").sql("UPDATE blocks SET name = 'Mended'")
    town.run("optimize")
    after_the_search = {"rank_projects", "share_gains", "measure_access"}
    assert set(redone(plan="budgets_km = [0.2]\nseconds = 1")) - after_the_search == {"optimize"}
    assert set(redone(plan="budgets_km = [0.2]\nseconds = 1\npenalty = 2")) == after_the_search | {
        "optimize",
        "route_today",
        "work_out_costs",
    }
    assert town.built() == ["Mended"] * 2


def test_a_run_with_nothing_to_do_loads_no_heavy_library(town):
    report = "import atexit, sys; atexit.register(lambda: print([*{'pandas', 'numba', 'shapely'} & set(sys.modules)]))"
    assert succeed("run", town.run().file, "--out", town.out, prelude=report).stdout.endswith("[]\n")
