import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest
import shapely
from support.processes import finish, start, succeed
from support.towns import Town, write_layer

from pipeline.errors import StudyError
from pipeline.running.locks import exclusively


@pytest.mark.slow
def test_an_earlier_output_as_input(town):
    town.run(plan="budgets_km = [0.1]")
    mine = {path: path.read_bytes() for path in (town.out / "0.1km").glob("cycleways.*")}
    with pytest.raises(StudyError, match="is an input of this study"):
        town.run(more='[existing]\npath = "out/0.1km/cycleways.shp"')
    assert town.run(plan="budgets_km = [0.05]").summary()["network"]["existing_m"] == 100
    town.run(more="")
    assert {path: path.read_bytes() for path in mine} == mine


@pytest.mark.slow
def test_edited_outputs_are_kept_under_another_name(town, capsys):
    town.run().layer("blocks").assign(note="mine").to_file(town.out / "blocks.shp")
    (town.out / f"{town.name}.qgz").write_text("saved in QGIS")
    town.run(only="export")
    assert [path.read_text() for path in town.out.glob("*-edited-*.qgz")] == ["saved in QGIS"]
    (kept,) = town.out.glob("*-edited-*.shp")
    assert set(town.layer(kept.stem).note) == {"mine"} and "note" not in town.layer("blocks")
    assert f"is kept as {kept.stem}" in capsys.readouterr().err


@pytest.mark.slow
def test_a_locked_package_or_a_failed_move_leaves_all_old(town, monkeypatch):
    before = town.run().snapshot()
    real = Path.replace

    def locked(source, target):
        if source.name == "summary.json" and source.parent == town.out:
            raise PermissionError(13, "Permission denied", str(source))
        return real(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", locked)
        with pytest.raises(StudyError, match="last output is kept"):
            town.run(plan="budgets_km = [0.1]")
    assert town.snapshot() == before
    with closing(sqlite3.connect(town.out / f"{town.name}.gpkg")) as qgis:
        qgis.executescript("PRAGMA journal_mode = wal; CREATE TABLE mine (x); BEGIN; INSERT INTO mine VALUES (1)")
        refusal = finish(start("run", town.file, "--out", town.out)).stderr
        assert ("such as QGIS or Excel" if sys.platform == "win32" else "another program is writing") in refusal
        assert town.summary()["plans"][0]["budget_km"] == 0.2
        qgis.commit()
        # Elsewhere a package may be replaced while it is open.
        if sys.platform == "win32":
            qgis.close()
        succeed("run", town.file, "--out", town.out)
    with closing(sqlite3.connect(next(town.out.glob("*-edited-*.gpkg")))) as kept:
        assert kept.execute("SELECT x FROM mine").fetchall() == [(1,)]


@pytest.mark.slow
def test_two_studies_and_one_new_folder(town):
    other = Town(town.folder / "other")
    with exclusively(town.out, ""):
        both = [start("run", study.write(), "--out", town.out) for study in (town, other)]
        assert all("Another run is writing" in run.stderr.readline() for run in both)
    results = list(map(finish, both))
    assert sorted(result.returncode for result in results) == [0, 1] and len(list(town.out.glob("*.qgz"))) == 1


def test_a_rerun_clears_our_files_and_keeps_the_users(town):
    town.run(plan="budgets_km = [0.1, 0.2, 0.3]")
    for name in ("blocks.qix", "0.1km/flows.sbn", "notes.txt", "0.2km/mine.shp"):
        (town.out / name).write_text("x")
    town.run(plan="budgets_km = [0.3]")
    assert not (town.out / "0.1km").exists() and not (town.out / "blocks.qix").exists()
    assert [path.name for path in (town.out / "0.2km").iterdir()] == ["mine.shp"] and (town.out / "notes.txt").exists()


def test_a_file_of_the_users_is_never_overwritten(town):
    town.out = town.folder
    mine = write_layer(town.folder / "zones.shp", [shapely.Point(0, 0)]).read_bytes()
    with pytest.raises(StudyError, match=r"zones\.\w+ was not written by this program"):
        town.run(force=True)
    assert (town.folder / "zones.shp").read_bytes() == mine
