"""`db install --user`, from a channel on this machine."""

import os
import signal
import sys
from contextlib import nullcontext

import psutil
import pytest
from support.conda_channel import Channel, calls_file
from support.processes import finish, start, wait_until
from support.towns import Town

from pipeline.commands import db
from pipeline.database import programs
from pipeline.database.installing import for_machine, for_user
from pipeline.errors import ServerError

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="conda-forge has no PostGIS for Windows")

# No real PostgreSQL has this version, so the machine's own is never taken for it.
NEWEST = 99


@pytest.fixture(scope="module")
def machines_own():
    """The major version and the folder of the machine's PostgreSQL."""
    return max(programs.installations().items())


@pytest.fixture
def channel(machines_own, home, monkeypatch):  # noqa: ARG001
    major, folder = machines_own
    with Channel().serving() as served:
        served.add_postgresql(major, folder)
        served.add_postgresql(NEWEST, folder)
        monkeypatch.setattr(for_user, "CHANNEL", served.url)
        monkeypatch.setattr(db, "compiling", lambda: nullcontext(lambda: None))
        yield served


def hide_the_machines_postgis(monkeypatch):
    monkeypatch.setattr(programs, "_folders_by_rising_priority", programs.own_folders)


def start_install(channel):
    prelude = (
        f"from pipeline.database.installing import for_user; for_user.CHANNEL = {channel.url!r}\n"
        "from pipeline.running import compiling; compiling.is_compiled = lambda: True"
    )
    return start("db", "install", "--user", prelude=prelude)


def installed(home):
    return sorted(path.name for path in (home / "programs").iterdir())


def test_the_newest_is_installed_once(channel, home, capsys):
    db.install(user=True)
    assert installed(home) == [f"postgresql-{NEWEST}"]
    assert programs.installations()[NEWEST] == home / "programs" / f"postgresql-{NEWEST}" / "bin"

    channel.requests.clear()
    db.install(user=True)
    assert channel.requests == []
    assert "already installed" in capsys.readouterr().err


@pytest.mark.usefixtures("channel")
def test_a_plain_install_falls_back_on_it_only_with_no_postgis_and_no_rights(home, monkeypatch):
    monkeypatch.setattr(for_machine, "_may_become_root", lambda: False)
    monkeypatch.setattr(for_machine, "_may_use_homebrew", lambda: False)
    db.install()
    assert not (home / "programs").exists()

    hide_the_machines_postgis(monkeypatch)
    db.install()
    assert installed(home) == [f"postgresql-{NEWEST}"]


@pytest.mark.slow
def test_a_cluster_keeps_its_own_version(channel, machines_own, home, tmp_path, monkeypatch):
    major, _ = machines_own
    town = Town(tmp_path).run("load")
    town.sql("UPDATE streets SET name = 'Mended'")

    db.install(user=True)
    assert channel.requests == []

    # A newer version beside it does not take the cluster over.
    for_user.install(None)
    newer_calls = calls_file(home / "programs" / f"postgresql-{NEWEST}")
    assert town.value("SELECT min(name) FROM streets") == "Mended"

    # Once the machine has lost that version, the same one is brought back.
    hide_the_machines_postgis(monkeypatch)
    with pytest.raises(ServerError, match=f"made by PostgreSQL {major}.*db install --user"):
        town.value("SELECT 1")
    db.install(user=True)
    own_calls = calls_file(home / "programs" / f"postgresql-{major}")
    assert town.value("SELECT min(name) FROM streets") == "Mended"
    assert "pg_ctl" in own_calls.read_text()
    assert newer_calls.read_text() == ""


@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_an_interrupted_install_leaves_nothing_half_done(channel, home, name):
    channel.flowing.clear()
    install = start_install(channel)
    wait_until(channel.stalled.is_set)
    (worker,) = psutil.Process(install.pid).children()

    install.send_signal(getattr(signal, name))
    assert "Traceback" not in finish(install).stderr
    wait_until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)
    assert NEWEST not in programs.installations()
    # A killed install cannot clear its draft. The next one does.
    assert len(installed(home)) == (1 if name == "SIGKILL" else 0)

    channel.flowing.set()
    db.install(user=True)
    assert installed(home) == [f"postgresql-{NEWEST}"]


@pytest.mark.slow
def test_two_installs_at_once_download_once(channel):
    channel.flowing.clear()
    first = start_install(channel)
    wait_until(channel.stalled.is_set)
    second = start_install(channel)
    assert "Another install is at work" in second.stderr.readline()

    channel.flowing.set()
    assert [finish(first).returncode, finish(second).returncode] == [0, 0]
    assert channel.requests.count("/noarch/postgis-3.6.0-0.tar.bz2") == 1


@pytest.mark.slow
def test_a_package_with_the_wrong_checksum_is_refused(channel, home):
    channel.files["/noarch/postgis-3.6.0-0.tar.bz2"] = channel.files[f"/noarch/postgresql-{NEWEST}.1-0.tar.bz2"]
    with pytest.raises(ServerError, match="could not be installed from conda-forge"):
        db.install(user=True)
    assert installed(home) == []


def test_a_channel_that_does_not_answer_or_lacks_the_version(channel, home):
    with pytest.raises(ServerError, match="no PostGIS for PostgreSQL 98"):
        for_user.install(98)

    channel.files.clear()
    with pytest.raises(ServerError, match="Check the connection"):
        for_user.install(None)
    assert installed(home) == []


@pytest.mark.usefixtures("channel")
def test_a_home_that_was_moved_is_installed_again(home, monkeypatch):
    monkeypatch.setenv("CICLOVIAS_HOME", str(home / "old"))
    db.install(user=True)
    moved = (home / "old").rename(home / "José Pérez")
    monkeypatch.setenv("CICLOVIAS_HOME", str(moved))
    assert programs.own_folders() == []

    db.install(user=True)
    (folder,) = programs.own_folders()
    assert os.fsencode(moved) in (folder / "pg_ctl").read_bytes()


@pytest.mark.parametrize("name", ["a$b", "long" * 60])
def test_a_home_from_which_postgresql_could_not_run(channel, home, monkeypatch, name):
    monkeypatch.setenv("CICLOVIAS_HOME", str(home / name))
    with pytest.raises(ServerError, match="cannot run from"):
        db.install(user=True)
    assert channel.requests == []
