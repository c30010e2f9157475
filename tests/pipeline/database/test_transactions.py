import os
import re
import shutil
import subprocess
from contextlib import closing

import psycopg2
import pytest
from support.processes import finish, free_port, need, start, wait_until
from support.towns import Town, square

from optimizer import solving
from pipeline.database.cluster import Cluster


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_wait_for_a_table_says_so(town, database):
    town.run("split")
    with closing(psycopg2.connect(database, application_name="QGIS")) as editor:
        editor.cursor().execute(f"UPDATE {town.schema}.blocks SET name = name")
        run = start("run", town.file, "--only", "split")
        assert re.match(r"Waiting for the table \S*blocks, which QGIS", run.stderr.readline())
    assert finish(run).returncode == 0


@pytest.mark.slow
def test_behind_pgbouncer_in_transaction_mode(home, tmp_path, monkeypatch):
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
    need("PgBouncer", program)
    port, cluster = free_port(), Cluster()
    (home / "users").write_text('"ciclovias" ""\n')
    (home / "pgbouncer.ini").write_text(
        f"[databases]\npostgres = host={cluster.entrance.host}\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\n"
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
