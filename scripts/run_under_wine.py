"""Runs the tests that concern the system on the Windows Python that make_windows.py set up.

Usage: python scripts/run_under_wine.py FOLDER [PYTEST ARGUMENTS]

Studies are stored in a Linux PostGIS on a loopback port, since no package registry has PostGIS for Windows. The tests
of the private database use a Windows PostgreSQL.
"""

import os
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from make_windows import CHECKOUT, wine_environment
from sqlalchemy import make_url

from pipeline.database.cluster import Cluster
from pipeline.database.connection import connect
from pipeline.database.entrances import LOOPBACK, ROLE, new_password
from pipeline.database.programs import installations
from pipeline.database.queries import execute

TESTS = [
    "tests/optimizer/methods/test_exact.py",
    "tests/pipeline/system",
    "tests/pipeline/test_system.py",
    "tests/pipeline/database/test_connection.py",
    "tests/pipeline/database/test_entrances.py",
    "tests/pipeline/database/test_programs.py",
    "tests/pipeline/running/test_output_folder.py",
    "tests/whole_product/test_windows.py",
]


@contextmanager
def linux_postgis(home: Path) -> Iterator[str]:
    """The address of a new server, which Windows programs reach by a port and a password."""
    # The programs may be those of `db install --user`, which a new home would not find.
    os.environ["CICLOVIAS_POSTGRES"] = str(max(installations().items())[1])
    os.environ["CICLOVIAS_HOME"] = str(home)

    with socket.create_server((LOOPBACK, 0)) as listener:
        port = listener.getsockname()[1]
    password = new_password()

    with Cluster().running(port) as socket_url:
        with connect(make_url(socket_url)) as engine, engine.begin() as db:
            execute(db, f"ALTER ROLE {ROLE} PASSWORD :password", password=password)
        yield f"postgresql://{ROLE}:{password}@{LOOPBACK}:{port}/postgres"


def plan_the_demo_on_linux(database_url: str, folder: Path) -> None:
    """Leave in `folder` the plans that Windows must match."""
    environment = os.environ | {"DATABASE_URL": database_url}
    command = [sys.executable, "-m", "support.demo_plans", str(folder)]
    subprocess.run(command, cwd=CHECKOUT / "tests", env=environment, check=True)


def on_windows(path: Path) -> str:
    """Wine shows the whole file system as drive Z."""
    return "Z:" + str(path).replace("/", "\\")


def run_pytest(windows: Path, scratch: Path, database_url: str, arguments: list[str]) -> int:
    """Run pytest under Wine, and give its exit code."""
    environment = wine_environment(windows) | {
        "CICLOVIAS_POSTGRES": on_windows(windows / "postgresql"),
        "CICLOVIAS_TEST_DATABASE_URL": database_url,
        "CICLOVIAS_TEST_LINUX_DEMO": on_windows(scratch / "demo"),
        "CICLOVIAS_TEST_OTHER_DRIVE": on_windows(scratch),
        "NUMBA_CACHE_DIR": on_windows(windows / "kernels"),
        "PYTHONPATH": on_windows(CHECKOUT),
        "WINEPATH": on_windows(windows / "python" / "Library" / "bin"),
    }
    del environment["CICLOVIAS_HOME"]
    command = ["wine", str(windows / "python" / "python.exe"), "-u", "-m", "pytest", "-p", "no:cacheprovider"]

    # Wine gives Python a working output only if it is a pipe or a terminal.
    with subprocess.Popen(
        [*command, *arguments],
        cwd=CHECKOUT,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as pytest:
        while output := pytest.stdout.read1():
            sys.stdout.buffer.write(output.replace(b"\r", b""))
            sys.stdout.buffer.flush()
    return pytest.returncode


def main(windows: Path, arguments: list[str]) -> int:
    """Run the tests given, or else all that concern the system."""
    with tempfile.TemporaryDirectory(prefix="ciclovias-wine-") as name:
        scratch = Path(name)
        # Root's server runs under another account, which must reach its folder.
        scratch.chmod(0o755)

        with linux_postgis(scratch / "home") as database_url:
            if not arguments:
                plan_the_demo_on_linux(database_url, scratch / "demo")
            return run_pytest(windows, scratch, database_url, arguments or TESTS)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve(), sys.argv[2:]))
