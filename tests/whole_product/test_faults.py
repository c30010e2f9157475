"""Faults, each on a real server."""

import os
import pwd
import shutil
import signal
import subprocess
from pathlib import Path

import psycopg2
import pytest
from support.processes import fail, finish, message_of, start, succeed, wait_until
from support.towns import Town, grid, square

from pipeline.database.cluster import Cluster
from pipeline.database.programs import installations
from pipeline.database.schema import TABLES
from pipeline.running.steps import STAGES

pytestmark = pytest.mark.slow


def at_the_end_of(stage, action):
    """Python that acts when a stage has done all its work, and has not yet made it last."""
    owner, method = ("OutputFolder", "_move_in") if stage == "export" else ("Workspace", "outputs")
    return (
        f"import os, time, pathlib\nfrom pipeline.running.workspace import {owner} as owner\nreal = owner.{method}\n"
        "def fault(self, first, step, *rest):\n"
        f"    if getattr(step, 'stage', 'export') == {stage!r}: {action}\n"
        "    real(self, first, step, *rest)\n"
        f"owner.{method} = fault"
    )


def paused_in(stage, town):
    """A run that waits in a stage until the file that this gives is removed."""
    flag = town.folder / "paused"
    action = f"flag = pathlib.Path({str(flag)!r}); flag.touch(); [time.sleep(0.02) for _ in iter(flag.exists, False)]"
    process = start("run", town.write(), "--out", town.out, "--force", prelude=at_the_end_of(stage, action))
    wait_until(flag.exists)
    return process, flag


def tables(town):
    return [town.sql(f"SELECT whole::text FROM {table} AS whole ORDER BY 1") for table in TABLES]


def server_is_up():
    return (Cluster().data / "postmaster.pid").exists()


def test_a_kill_in_any_stage_loses_nothing(town):
    town.run().streets(grid(step=200))
    for stage in STAGES:
        before = tables(town), town.snapshot()
        killed = finish(
            start("run", town.file, "--out", town.out, prelude=at_the_end_of(stage, "os.kill(os.getpid(), 9)"))
        )
        assert killed.returncode == -signal.SIGKILL
        assert (tables(town), town.snapshot()) == before
        town.run(stage)
    assert town.summary()["network"]["length_m"] == 2400
    assert not (town.out / ".ciclovias-new").exists()


@pytest.mark.usefixtures("home")
def test_a_server_killed_under_a_run(tmp_path):
    town = Town(tmp_path).run()
    before = town.snapshot()
    process, flag = paused_in("split", town)
    postmaster = int((Cluster().data / "postmaster.pid").read_text().split()[0])
    os.kill(town.value("SELECT pid FROM pg_stat_activity WHERE application_name = 'ciclovias'"), signal.SIGKILL)
    os.kill(postmaster, signal.SIGKILL)
    flag.unlink()
    assert "connection to the server was lost" in message_of(finish(process))
    assert (town.lengths(), town.snapshot(), town.stale()) == ([100] * 12, before, {})


@pytest.mark.usefixtures("home")
def test_ctrl_c_in_optimize_leaves_no_server(tmp_path):
    town, flag = Town(tmp_path), tmp_path / "searching"
    # Three blocks cannot be bought with two and a half, so the gap stays open and the search would use its hour.
    prelude = (
        f"import optimizer.run as r\nr.Limits.done = lambda s, _: open({str(flag)!r}, 'w').close() if s.seconds else 1"
    )
    town.zones(A=square(0, 0), B=square(200, 100))
    process = start("run", town.write(plan="budgets_km = [0.25]\nseconds = 3600"), "--out", town.out, prelude=prelude)
    wait_until(flag.exists)
    process.send_signal(signal.SIGINT)
    result = finish(process)
    assert (result.returncode, "Traceback" in result.stderr, server_is_up()) == (130, False, False)


@pytest.mark.usefixtures("home")
def test_runs_at_once(tmp_path):
    town, other = Town(tmp_path / "one"), Town(tmp_path / "other")
    first, flag = paused_in("snap", town)
    second = start("status", town.file, "--out", town.out)
    assert "Waiting for it to end" in second.stderr.readline()
    assert other.run("snap").value("SELECT trips FROM pairs") == 10
    assert server_is_up()
    flag.unlink()
    assert (finish(first).returncode, finish(second).stdout.count("fresh"), server_is_up()) == (0, 5, False)


@pytest.mark.usefixtures("home")
def test_db_start_keeps_the_server_up_for_this_user_alone(tmp_path):
    url = succeed("db", "start").stdout.strip()
    town = Town(tmp_path).run("load")
    assert server_is_up() and town.value("SHOW listen_addresses") == ""
    assert Path(Cluster().entrance.host).stat().st_mode & 0o077 == 0
    if os.geteuid() == 0:
        command = [max(installations().items())[1] / "psql", url, "-c", "SELECT 1"]
        stranger = subprocess.run(
            command, user=pwd.getpwnam("daemon").pw_uid, capture_output=True, text=True, cwd="/", check=False
        )
        assert "Permission denied" in stranger.stderr
    succeed("db", "stop")
    assert not server_is_up()


def test_a_long_home_and_a_major_upgrade(home, tmp_path, monkeypatch):
    monkeypatch.setenv("CICLOVIAS_HOME", str(home / ("long name " * 12).strip()))
    town = Town(tmp_path).run("load")
    shutil.rmtree(Cluster().entrance.host)
    (Cluster().data / "PG_VERSION").write_text("11\n")
    assert "made by PostgreSQL 11" in fail("status", town.file)
    shutil.rmtree(Cluster().entrance.host)


@pytest.fixture
def small_disk(home):
    folder = home / "disk"
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=120m,mode=755", "tmpfs", folder]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True, check=False).returncode:
        pytest.skip("only root can mount a small disk")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def fill(disk, leave):
    with (disk / "filler").open("wb") as filler:
        os.posix_fallocate(filler.fileno(), 0, shutil.disk_usage(disk).free - leave)


def test_a_full_or_read_only_disk_under_the_output(small_disk, tmp_path):
    town = Town(tmp_path)
    town.out = small_disk / "out"
    before = town.run().snapshot()
    fill(small_disk, 50_000)
    assert "No space left" in fail("run", town.file, "--out", town.out, "--only", "export")
    subprocess.run(["mount", "-o", "remount,ro", small_disk], check=True)
    assert "Read-only file system" in fail("run", town.file, "--out", town.out, "--only", "export")
    assert town.snapshot() == before


def test_a_full_disk_under_the_database(small_disk, tmp_path, monkeypatch):
    monkeypatch.setenv("CICLOVIAS_HOME", str(small_disk))
    town = Town(tmp_path).run("split")
    fill(small_disk, 600_000)
    town.streets(grid(60))
    assert "disk is full" in fail("run", town.file, "--out", town.out)
    (small_disk / "filler").unlink()
    assert town.lengths() == [100] * 12
    assert len(town.run("split").lengths()) == 2 * 59 * 60


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:s3cret@/db?host={}",
        "postgresql+psycopg2://me@/db?password=s3cret&host={}",
        "postgresql://me:x@s3cret@/db?host={}",
        "postgresql://me:s3cret%zz@/db?host={}",
        "s3cret",
    ],
)
def test_a_wrong_database_url_never_shows_its_password(town, monkeypatch, url):
    monkeypatch.setenv("DATABASE_URL", url.format(town.folder))
    message = fail("run", town.write())
    assert "DATABASE_URL" in message and "s3cret" not in message


@pytest.mark.usefixtures("home")
def test_no_postgis_and_no_rights(tmp_path, monkeypatch):
    study = Town(tmp_path).write()
    with Cluster().running() as url:
        admin = psycopg2.connect(url)
        admin.autocommit = True
        admin.cursor().execute("CREATE ROLE guest LOGIN")
        monkeypatch.setenv("DATABASE_URL", url.replace("ciclovias@", "guest:s3cret@"))
        without_postgis = fail("run", study)
        admin.cursor().execute("CREATE EXTENSION postgis")
        without_rights = fail("run", study)
        admin.close()
    assert "has no PostGIS" in without_postgis and "needs the rights CREATE" in without_rights
    assert "s3cret" not in without_postgis + without_rights


def test_a_billion_nodes_are_refused_under_a_memory_cap(tmp_path):
    Path(tmp_path / "huge.txt").write_text("Nodos 1000000000\nAristas 1000000000\n")
    cap = "import resource; resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))"
    assert "line 1" in fail("solve", tmp_path / "huge.txt", prelude=cap, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
