"""The user's files, and other people's studies, survive."""

import os
import re
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import psycopg2
import pytest
from support.processes import finish, free_port, need, start, succeed, wait_until
from support.towns import Town, square

from optimizer import solving
from pipeline.database.cluster import Cluster
from pipeline.errors import StudyError
from pipeline.running.locks import exclusively


def test_an_earlier_output_as_input(town):
    town.run(plan="budgets_km = [0.1]")
    mine = {path: path.read_bytes() for path in (town.out / "0.1km").glob("cycleways.*")}
    with pytest.raises(StudyError, match="is an input of this study"):
        town.run(more='[existing]\npath = "out/0.1km/cycleways.shp"')
    assert town.run(plan="budgets_km = [0.05]").summary()["network"]["existing_m"] == 100
    town.run(more="")
    assert {path: path.read_bytes() for path in mine} == mine


def test_edited_outputs_are_kept_under_another_name(town, capsys):
    town.run().layer("blocks").assign(note="mine").to_file(town.out / "blocks.shp")
    (town.out / f"{town.name}.qgz").write_text("saved in QGIS")
    town.run(only="export")
    assert [path.read_text() for path in town.out.glob("*-edited-*.qgz")] == ["saved in QGIS"]
    (kept,) = town.out.glob("*-edited-*.shp")
    assert set(town.layer(kept.stem).note) == {"mine"} and "note" not in town.layer("blocks")
    assert f"is kept as {kept.stem}" in capsys.readouterr().err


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
        assert "another program is writing" in finish(start("run", town.file, "--out", town.out)).stderr
        assert town.summary()["plans"][0]["budget_km"] == 0.2
        qgis.commit()
        succeed("run", town.file, "--out", town.out)
    with closing(sqlite3.connect(next(town.out.glob("*-edited-*.gpkg")))) as kept:
        assert kept.execute("SELECT x FROM mine").fetchall() == [(1,)]


def test_two_studies_and_one_new_folder(town):
    other = Town(town.folder / "other")
    with exclusively(town.out, ""):
        both = [start("run", study.write(), "--out", town.out) for study in (town, other)]
        assert all("Another run is writing" in run.stderr.readline() for run in both)
    results = list(map(finish, both))
    assert sorted(result.returncode for result in results) == [0, 1] and len(list(town.out.glob("*.qgz"))) == 1


def test_a_colleagues_study_is_taken_over_only_when_asked(town):
    town.run("load").sql("DELETE FROM streets WHERE street_id = 1")
    town.file.unlink()
    mine = Town(town.folder / "mine", town.name)
    assert len(mine.run("split").lengths()) == 12
    succeed("db", "adopt", mine.file, town.schema)
    assert len(mine.run("split").lengths()) == 11
    mine.sql("UPDATE ciclovias_study SET machine = 'another'")
    assert mine.run("load").schema != town.schema


def test_the_search_holds_no_transaction_and_outlives_its_connection(town, monkeypatch):
    real, states = solving.METHODS["grasp"], []

    def spy(run):
        states.extend(
            town.sql(
                "SELECT state, pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE application_name = "
                "'ciclovias'"
            )
        )
        return real(run)

    monkeypatch.setitem(solving.METHODS, "grasp", spy)
    assert (town.run().objective(), set(states)) == (2000, {("idle", True)})


def test_a_wait_for_a_table_says_so(town, database):
    town.run("split")
    with closing(psycopg2.connect(database, application_name="QGIS")) as editor:
        editor.cursor().execute(f"UPDATE {town.schema}.blocks SET name = name")
        run = start("run", town.file, "--only", "split")
        assert re.match(r"Waiting for the table \S*blocks, which QGIS", run.stderr.readline())
    assert finish(run).returncode == 0


def test_behind_pgbouncer_in_transaction_mode(home, tmp_path, monkeypatch):
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
    need("PgBouncer", program)
    port, cluster = free_port(), Cluster()
    (home / "users").write_text('"ciclovias" ""\n')
    (home / "pgbouncer.ini").write_text(
        f"[databases]\npostgres = host={cluster.sockets}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\n"
        f"unix_socket_dir =\nauth_type = trust\nauth_file = {home}/users\npool_mode = transaction\ndefault_pool_size "
        f"= 1\n"
    )
    command = [program, *["--user=postgres"] * (os.geteuid() == 0), home / "pgbouncer.ini"]
    with cluster.running(), subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as pooler:
        try:
            wait_until(lambda: "process up" in pooler.stderr.readline())
            monkeypatch.setenv("DATABASE_URL", f"postgresql://ciclovias@127.0.0.1:{port}/postgres")
            one, other = Town(tmp_path / "one"), Town(tmp_path / "other")
            other.zones(A=square(0, 0), B=square(100, 0))
            runs = [start("run", town.write(), "--out", town.out) for town in (one, other)]
            assert [finish(run).returncode for run in runs] == [0, 0]
            assert [(town.objective(), town.stale()) for town in (one, other)] == [(2000, {}), (1000, {})]
        finally:
            pooler.kill()


def test_a_dollar_in_the_home_and_a_port_on_request(home, tmp_path, monkeypatch):
    monkeypatch.setenv("CICLOVIAS_HOME", str(home / "a$b`c"))
    port = free_port()
    try:
        password = re.search(r"password (\S+),", succeed("db", "start", "--port", port).stderr)[1]
        assert Town(tmp_path).run("split").value("SHOW listen_addresses") == "127.0.0.1"
        entry = {"host": "127.0.0.1", "port": port, "user": "ciclovias", "dbname": "postgres"}
        psycopg2.connect(**entry, password=password).close()
        with pytest.raises(psycopg2.OperationalError, match="authentication failed"):
            psycopg2.connect(**entry, password=password[::-1])
    finally:
        Cluster().stop()
    assert Town(tmp_path).value("SHOW listen_addresses") == ""
