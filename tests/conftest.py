import os
import shutil
import signal
import sys
from contextlib import nullcontext
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from support.processes import new_home
from support.towns import Town

from pipeline.database.cluster import Cluster
from translation import set_language

# These hold fixtures that several test files share.
pytest_plugins = [
    "support.drawn_lines",
    "support.instance_files",
    "support.layer_files",
    "support.remote_qgis",
    "support.two_routes",
]

# These files import what only one kind of system has.
if sys.platform == "win32":
    collect_ignore = ["whole_product/test_faults.py"]
else:
    collect_ignore = ["pipeline/system/test_windows.py", "whole_product/test_windows.py"]

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# A job started in the background ignores Ctrl-C, and the tests that press it would wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    """Leave every test on real data to `make test-slow`. The other slow tests carry the mark themselves."""
    for item in items:
        if "real_data" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def default_language():
    """Reading a Spanish study changes the language of the whole process, which must not reach the next test."""
    set_language(None)


@pytest.fixture(scope="session")
def database():
    """The address of a PostGIS that only the tests use."""
    home = new_home()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CICLOVIAS_HOME", str(home))
        if given := os.environ.get("CICLOVIAS_TEST_DATABASE_URL"):
            server = nullcontext(given)
        elif os.environ.get("CICLOVIAS_TESTCONTAINERS"):
            from testcontainers.postgres import PostgresContainer  # noqa: PLC0415

            server = PostgresContainer("postgis/postgis:16-3.4", driver=None)
        else:
            server = Cluster().running()
        with server as running:
            url = running if isinstance(running, str) else running.get_connection_url()
            patch.setenv("DATABASE_URL", url)
            yield url
    shutil.rmtree(home)


@pytest.fixture
def town(tmp_path, database):  # noqa: ARG001
    return Town(tmp_path)


@pytest.fixture
def home(monkeypatch):
    """A private cluster of the test's own, which it may kill."""
    folder = new_home()
    monkeypatch.setenv("CICLOVIAS_HOME", str(folder))
    monkeypatch.delenv("DATABASE_URL", raising=False)
    yield folder
    Cluster().stop()
    shutil.rmtree(folder)


@pytest.fixture(scope="session")
def real_data():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real data is not at ../shared/data")
    return folder
