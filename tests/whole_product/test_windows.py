"""The product on Windows. `make test-windows` runs these under Wine."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest
from support import demo_plans, osm_files
from support.processes import fail, finish, start, succeed
from support.rasters import write_raster
from support.towns import Town, square

from gis_loader.layers import LayerSource, read_layer
from gis_loader.rasters import open_raster
from pipeline.commands.mistakes import explain
from pipeline.study.reading import read_study

pytestmark = pytest.mark.slow

# Windows-1252 has the first name's letters, and no code page has all of the second's.
AWKWARD_FOLDERS = ["Mis estudios, año 2", "Łódź 東京 #1!"]

# When the search has begun, this presses Ctrl-C in the console of the run itself.
PRESS_CTRL_C = """
import ctypes, time
from pipeline.running import runner
def search(*_, **_options):
    ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
    assert ctypes.windll.kernel32.GenerateConsoleCtrlEvent(0, 0)
    while True:
        time.sleep(0.05)
runner.run_search = search
"""


def folder_from(variable):
    folder = os.environ.get(variable)
    if not folder or not Path(folder).is_dir():
        pytest.skip(f"{variable} names no folder. `make test-windows` sets it")
    return Path(folder)


@pytest.mark.usefixtures("database")
def test_the_demo_plans_as_on_linux(tmp_path):
    linux = folder_from("CICLOVIAS_TEST_LINUX_DEMO")
    windows = tmp_path / AWKWARD_FOLDERS[0]
    demo_plans.plan_the_demo(windows)

    plans = demo_plans.summaries(windows)
    assert len(plans) == 3
    for plan, linux_plan in zip(plans, demo_plans.summaries(linux), strict=True):
        blocks, crossings = demo_plans.works(windows, plan)
        assert blocks
        assert (blocks, crossings) == demo_plans.works(linux, linux_plan)
        assert plan["objective"] == pytest.approx(linux_plan["objective"], rel=1e-9)


@pytest.mark.usefixtures("database")
def test_a_study_and_its_outputs_on_two_drives_with_any_letters(tmp_path):
    town = Town(tmp_path / AWKWARD_FOLDERS[0], name="Łódź")
    town.out = folder_from("CICLOVIAS_TEST_OTHER_DRIVE") / "Łódź 東京"
    assert town.out.resolve().drive != town.folder.resolve().drive

    printed = succeed("run", town.write(), "--out", town.out).stdout
    assert f"The layers are in {town.out}" in printed
    assert town.summary()["plans"][0]["objective"] == 2000
    assert len(town.layer("0.2km/cycleways")) == 2
    assert town.stale() == {}


def test_init_names_files_on_another_drive(tmp_path):
    town = Town(tmp_path)
    study = folder_from("CICLOVIAS_TEST_OTHER_DRIVE") / "made.toml"
    succeed("init", tmp_path / "streets.shp", tmp_path / "zones.gpkg", tmp_path / "trips.csv", "--out", study)
    assert read_study(study).streets.path.samefile(town.folder / "streets.shp")


@pytest.mark.parametrize("name", AWKWARD_FOLDERS)
def test_each_library_reads_from_an_awkward_folder(tmp_path, monkeypatch, name):
    made = Town(tmp_path / "plain").folder
    osm_files.write(made / "map.osm.pbf", osm_files.nodes() + osm_files.way(7, [1, 2]))
    write_raster(made / "heights.tif", np.full((2, 2), 5))
    folder = shutil.copytree(made, tmp_path / name)
    # The temporary folder lies under the user's name.
    scratch = tmp_path / "José"
    scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))

    assert len(read_layer(LayerSource(folder / "streets.shp")).features) == 12
    assert osm_files.streets(folder / "map.osm.pbf") == {7: [[1, 1], [2, 1]]}
    with open_raster(folder / "heights.tif") as raster:
        assert raster.file.read(1).sum() == 20
    assert list(scratch.iterdir()) == []


def test_outputs_held_open_are_named_and_nothing_is_lost(town):
    before = town.run().snapshot()
    town.write(plan="budgets_km = [0.1]")

    # Python opens a file as QGIS and Excel do: others may read it, but not rename it.
    with (town.out / "blocks.shp").open("rb"), (town.out / "0.2km" / "projects.csv").open("rb"):
        message = fail("run", town.file, "--out", town.out)
    assert "such as QGIS or Excel: 0.2km/projects.csv, blocks.shp. Close them" in message
    assert town.snapshot() == before

    assert list(town.stale()) == ["export"]
    assert town.run().summary()["plans"][0]["budget_km"] == 0.1


def test_any_other_file_that_is_held_open_is_named(tmp_path):
    table = tmp_path / "sweep.csv"
    with table.open("wb"):
        with pytest.raises(PermissionError) as refusal:
            table.unlink()
        assert explain(refusal.value).startswith(f"{table} is open in another program")
    assert "Check its path" in explain(refusal.value)


def test_ctrl_c_keeps_the_last_results(town):
    before = town.run().snapshot()
    town.zones(A=square(0, 0), B=square(200, 100))

    own_console = subprocess.CREATE_NO_WINDOW
    result = finish(start("run", town.file, "--out", town.out, prelude=PRESS_CTRL_C, creationflags=own_console))
    assert result.returncode == 130, result.stderr
    assert "Stopped." in result.stderr and "Traceback" not in result.stderr
    assert town.snapshot() == before
    assert town.objective() == 2000
