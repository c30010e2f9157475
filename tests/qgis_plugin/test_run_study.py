import json
import subprocess

import pytest
from support.drawn_lines import QUICK
from support.remote_qgis import program

pytestmark = pytest.mark.slow


def run(qgis, town, when=None, then=None, **more):
    return qgis.run("ciclovias:run", {"STUDY": town.file, "OUTPUT": town.out, **more}, when, then)


def tables(layers, kind):
    return sorted(name for name in layers if name.startswith(kind) or name.endswith(kind))


def test_results_load_styled_and_a_rerun_refreshes_them_with_no_file_held_open(qgis, fork, tmp_path):
    fork.write(plan="budgets_km = [0.2, 0.4]" + QUICK)
    first = run(qgis, fork)
    assert first["succeeded"], first["errors"]
    assert first["progress"] == sorted(first["progress"]) and len(first["progress"]) > 5
    assert "Splitting the streets into blocks" in first["texts"]

    before = qgis.layers()
    ((title, groups),) = qgis.groups().items()
    assert len(groups) == 4 and sum("0.2 km" in name for name in groups) == 1
    assert {layer["renderer"] for layer in before.values()} == {"RuleRenderer"}
    small, large = tables(before, "cycleways")
    assert before[large]["features"] == 4

    # The larger budget now buys North too, and the smaller one gives way to a third.
    qgis.restyle(large)
    qgis.add_layer(first["outputs"]["CYCLEWAYS"].replace("0.2", "0.4"), "shapefile")
    fork.write(
        plan="budgets_km = [0.4, 0.8]" + QUICK, streets="[[streets.rules]]\nwhere = { name = '*' }\nbuild_cost = 0.5"
    )
    saved = tmp_path / "saved meanwhile.qgs"
    second = run(qgis, fork, "Writing the results", saved)
    assert second["succeeded"], second["errors"]

    assert [file for file in second["open_files"] if file.startswith(str(fork.out))] == []
    after = qgis.layers()
    assert small not in after and len(tables(after, "cycleways")) == 2
    assert (after[large]["id"], after[large]["source"]) == (before[large]["id"], before[large]["source"])
    assert (after[large]["features"], after["shapefile"]["features"]) == (8, 8)
    assert after[large]["renderer"] == "singleSymbol"
    assert all(layer["is_valid"] and not layer["is_read_only"] for layer in after.values())
    assert [name for name in qgis.groups()[title] if "0.2 km" in name] == []
    assert list(fork.out.rglob("*-edited-*")) == []

    qgis.open_project(saved)
    assert qgis.layers()[large]["source"] == before[large]["source"]


def test_the_written_project_is_refreshed_in_place_and_cancel_leaves_it_as_it_was(qgis, fork):
    fork.run()
    qgis.open_project(fork.out / f"{fork.name}.qgz")
    before = qgis.layers()
    groups = qgis.groups()
    summary = fork.summary()

    fork.trips(("A", "C", 10))
    cancelled = run(qgis, fork, "Reading the files", "cancel")
    assert not cancelled["succeeded"] and cancelled["errors"] == []
    assert qgis.layers() == before and fork.summary() == summary

    assert run(qgis, fork)["succeeded"]
    assert qgis.layers().keys() == before.keys() and qgis.groups() == groups
    assert fork.built() == ["NORTH"] * 4


def test_one_stage_runs_alone_into_the_usual_folder(qgis, fork):
    seen = qgis.run("ciclovias:run", {"STUDY": fork.file, "STAGE": 1})

    assert seen["outputs"] == {"OUTPUT": str(fork.folder / "out" / fork.name)}
    assert list(fork.stale()) == ["split", "snap", "optimize", "export"]
    assert qgis.layers() == {}


def test_the_products_message_is_the_error(qgis, fork):
    fork.write(plan="budgest_km = [1]")
    (error,) = run(qgis, fork)["errors"]

    assert error.startswith(f"{fork.file}, line ")
    assert "`budgest_km` in [plan] is not a setting" in error and "Traceback" not in error


def test_unsaved_edits_of_an_input_are_refused(qgis, fork):
    qgis.add_layer(fork.folder / "streets.shp", "My streets")
    qgis.add_unsaved("My streets", "LINESTRING (0 0, 1 1)")

    assert run(qgis, fork)["errors"] == [
        "The layer My streets has unsaved edits, and the study reads its file. Save or discard them."
    ]


def test_qgis_process_runs_a_study_in_a_folder_with_accents(profile, fork):
    out = fork.folder / "año nuevo"
    command = [program("qgis_process"), "run", "ciclovias:run", "--json", "--", f"STUDY={fork.file}", f"OUTPUT={out}"]
    finished = subprocess.run(command, env=profile.variables(), capture_output=True, text=True, check=False)

    assert finished.returncode == 0, finished.stderr
    assert json.loads(finished.stdout)["results"]["REPORT"] == str(out / "report.html")
    assert (out / "report.html").exists()
