"""What a released version stored opens whole. The old state is made by that version, taken from the git history."""

import io
import json
import os
import subprocess
import sys
import tarfile

import pytest
from support.processes import ROOT, succeed
from support.towns import Town, line, write_layer

import ciclovias
from pipeline.database.schema import TABLES
from pipeline.study.reading import read_study

pytestmark = pytest.mark.slow


RELEASES = ["6964d56", "9b1e44b"]
DESCRIBE = """
import importlib.util, inspect, json, optimizer, typer
from pipeline.cli import app
def commands(command, name):
    yield from (f"{name} {flag}" for option in command.params for flag in option.opts if flag.startswith("-"))
    for word, inner in getattr(command, "commands", {}).items():
        yield f"{name} {word}"
        yield from commands(inner, f"{name} {word}")
names = list(commands(typer.main.get_command(app), "ciclovias"))
for name in optimizer.__all__:
    thing = getattr(optimizer, name)
    names += [name, *(f"{name}.{member}" for member in dir(thing) if member[0] != "_")]
    if name != "InstanceError":
        names += [f"{name}({argument}={it.default!r})" for argument, it in inspect.signature(thing).parameters.items()]
if importlib.util.find_spec("ciclovias").origin.startswith(optimizer.__file__.removesuffix("optimizer/__init__.py")):
    import ciclovias
    for name in ciclovias.__all__:
        thing = getattr(ciclovias, name)
        names += [f"ciclovias.{name}.{member}" for member in ["", *dir(thing)] if member[:1] != "_"]
print(json.dumps(names))
"""


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    archive = subprocess.run(["git", "-C", ROOT, "archive", request.param], capture_output=True, check=False)
    if archive.returncode:
        pytest.skip("this checkout lacks the history")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def python_in(folder, *arguments):
    # The town is too small to be worth compiling for.
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def described(folder):
    return set(json.loads(python_in(folder, "-c", DESCRIBE)))


def test_public_names_and_study_files_still_work(release):
    assert "solve(seed=0)" in described(release) <= described(ROOT)
    studies = sorted(release.glob("studies/*.toml"))
    assert len(studies) >= 2 and [read_study(path).name for path in studies] == [path.stem for path in studies]


@pytest.mark.usefixtures("database")
def test_a_database_with_hand_edits_and_an_output_folder(release, tmp_path):
    town = Town(tmp_path)
    write_layer(tmp_path / "bike.shp", [line((0, 200), (100, 200))])
    town.write(plan='budgets_km = [0.1]\nmethod = "busiest"', more='[existing]\npath = "bike.shp"')
    old_run = "-m", "pipeline", "run", town.file, "--out", town.out
    python_in(release, *old_run)
    town.sql("UPDATE streets SET name = 'Mended' WHERE street_id = 1")
    python_in(release, *old_run)
    town.sql("UPDATE blocks SET name = 'Renamed' WHERE name = 'Street 1'; UPDATE trips SET trips = 20")
    python_in(release, *old_run)
    old_summary, old_files = town.summary(), set(town.snapshot())
    columns = dict(town.sql(
        "SELECT table_name, string_agg(column_name, ', ' ORDER BY ordinal_position) FROM information_schema.columns "
        "WHERE table_schema = current_schema AND table_name !~ '^ciclovias' GROUP BY 1"
    ))  # fmt: skip

    def contents():
        return {
            table: town.sql(f"SELECT ({names}, 0)::text FROM {table} ORDER BY 1") for table, names in columns.items()
        }

    before = contents()
    (town.out / "blocks.qml").write_text("my own style")
    assert ciclovias.read(town.out).plans[0].cycleways.length.sum() == 100
    status = succeed("status", town.file, "--out", town.out).stdout
    assert "Edited by hand: streets, trips, blocks." in status and contents() == before

    summary = ciclovias.run(town.file, town.out).summary
    assert {"Mended", "Renamed"} <= set(town.layer("blocks").name)
    assert summary["plans"][0]["objective"] == old_summary["plans"][0]["objective"] == 20 * 250
    assert old_summary["network"].items() <= summary["network"].items()
    assert old_summary["plans"][0].keys() <= summary["plans"][0].keys() and old_files <= set(town.snapshot())
    assert [path.read_text() for path in town.out.glob("blocks-edited-*.qml")] == ["my own style"]
    assert town.stale() == {}

    new = Town(tmp_path / "new").run("load")
    shape = (
        "SELECT table_name, column_name, udt_name FROM information_schema.columns WHERE table_schema = current_schema"
    )
    assert set(town.sql(shape)) == set(new.sql(shape)) and {table for table, *_ in new.sql(shape)} == set(TABLES)
