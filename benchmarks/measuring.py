"""Runs the command in a process of its own, so that its time and peak memory are its own too."""

import atexit
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from pipeline.console import show

RELEASE = "9b1e44b"
_PEAK_SCRIPT = Path(__file__).with_name("peak.py")
# Without the installed packages the script is smaller, but on Windows it needs one of them.
_PEAK_FLAGS = "-I" if sys.platform == "win32" else "-IS"


class Measured(NamedTuple):
    """What a command printed, and what it took. `error` is None unless it failed."""

    output: str
    error: str | None
    seconds: float
    peak_mb: float


def measure(*arguments: object, program: Sequence[str] = ("-m", "pipeline"), release: bool = False) -> Measured:
    """Run `ciclovias`, or another Python `program`, with these arguments: this checkout's, or the released one."""
    command = [sys.executable, "-P", *program, *map(str, arguments)]
    environment = _environment(release=release)

    began = time.perf_counter()
    run = subprocess.run(
        [sys.executable, _PEAK_FLAGS, _PEAK_SCRIPT, *command],
        capture_output=True,
        encoding="utf-8",
        check=False,
        env=environment,
    )
    seconds = time.perf_counter() - began

    errors, _, peak_mb = run.stderr.rpartition("peak ")
    error = None
    if run.returncode:
        error = errors.strip() or f"The command ended with the code {run.returncode}."
    return Measured(run.stdout, error, seconds, float(peak_mb))


def _environment(*, release: bool) -> dict[str, str]:
    # What the command prints is read here, so it must be the same on every machine.
    environment = os.environ | {"PYTHONIOENCODING": "utf-8", "CICLOVIAS_LANGUAGE": "en"}
    if release:
        environment["PYTHONPATH"] = str(released())
        # The release cannot open a newer database, so it gets one of its own.
        environment["CICLOVIAS_HOME"] = str(released() / "database")
        environment["DATABASE_URL"] = ""
    return environment


def succeed(*arguments: object, **options: Any) -> Measured:  # noqa: ANN401
    """`measure`, for a run that must not fail."""
    run = measure(*arguments, **options)
    if run.error:
        raise RuntimeError(run.error)
    return run


def summary_in(out: Path) -> dict[str, Any]:
    """The summary.json of an output folder."""
    return dict(json.loads((out / "summary.json").read_text(encoding="utf-8")))


@cache
def released() -> Path:
    """A folder with the code of the release, compiled."""
    folder = Path(tempfile.mkdtemp(prefix="ciclovias-release-"))
    atexit.register(shutil.rmtree, folder)
    # The database server may run as another user, who must be able to reach its folder.
    folder.chmod(0o755)

    archive = subprocess.run(["git", "archive", RELEASE], capture_output=True, check=True).stdout  # noqa: S607
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")

    subprocess.run([sys.executable, "-c", "import optimizer; optimizer.compile_kernels()"], cwd=folder, check=True)
    return folder


@contextmanager
def one_core_taken() -> Iterator[None]:
    """Keep another process busy meanwhile."""
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as process:
        try:
            yield
        finally:
            process.kill()


def row(*cells: object) -> None:
    """Print a row of a table."""
    show(f"| {' | '.join(map(str, cells))} |")


def header(*cells: str) -> None:
    """Start a table."""
    row(*cells)
    show("|---" * len(cells) + "|")


def percent(share: float | None, spec: str = ".3f") -> str:
    """A share as a percentage, or a dash."""
    return "-" if share is None else f"{100 * share:{spec}} %"
