import pytest

from pipeline import system
from pipeline.commands import db
from pipeline.database import programs
from pipeline.database.cluster import Cluster
from pipeline.errors import ServerError


@pytest.fixture
def bare_windows(home, monkeypatch):  # noqa: ARG001
    """A machine with no PostgreSQL, which is told what Windows is told."""
    monkeypatch.setattr(system, "WINDOWS", True)
    monkeypatch.setattr(system, "postgres_folders", list)
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("CICLOVIAS_POSTGRES", raising=False)


@pytest.mark.usefixtures("bare_windows")
def test_windows_is_told_what_to_install(monkeypatch):
    advice = r"postgresql\.org.*CICLOVIAS_POSTGRES.*DATABASE_URL"
    with pytest.raises(ServerError, match=advice):
        db.install(user=True)
    with pytest.raises(ServerError, match=advice), Cluster().running():
        pass

    monkeypatch.setenv("DATABASE_URL", "postgresql://me@127.0.0.1/never_reached")
    db.install(user=True)


@pytest.mark.usefixtures("bare_windows")
def test_a_postgresql_with_no_postgis_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(system, "postgres_folders", lambda: [tmp_path / "17" / "bin"])
    monkeypatch.setattr(programs, "_major", lambda _: 17)
    assert programs.installations() == {}
    assert f"PostgreSQL 17 is in {tmp_path / '17'}, but it has no PostGIS" in programs.what_to_install()

    extensions = tmp_path / "17" / "share" / "extension"
    extensions.mkdir(parents=True)
    (extensions / "postgis.control").touch()
    assert programs.installations() == {17: tmp_path / "17" / "bin"}


def test_a_named_folder_may_be_quoted_and_must_hold_postgis(tmp_path, monkeypatch):
    major, folder = max(programs.installations().items())
    monkeypatch.setattr(system, "postgres_folders", list)
    monkeypatch.setenv("PATH", "")

    monkeypatch.setenv("CICLOVIAS_POSTGRES", f'"{folder.parent}"')
    assert programs.installations()[major] == folder.resolve()

    monkeypatch.setenv("CICLOVIAS_POSTGRES", str(tmp_path))
    with pytest.raises(ServerError, match="does not hold PostgreSQL"):
        programs.installations()
