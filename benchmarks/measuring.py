"""Runs the command in a process of its own, so that its time and peak memory are its own too."""

import atexit
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from pipeline.console import show

RELEASE = "9b1e44b"
# A process starts with its parent's peak as its own, so the parent must be a small one.
_LAUNCHER = (
    "import resource, subprocess, sys; code = subprocess.call(sys.argv[1:]); "
    "print('peak', resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr); sys.exit(code)"
)


class Measured(NamedTuple):
    """What a command printed, and what it took."""

    output: str
    error: str | None
    seconds: float
    peak_mb: float


def measure(*arguments: object, program: Sequence[str] = ("-m", "pipeline"), release: bool = False) -> Measured:
    """Run `ciclovias`, or another Python `program`, with these arguments: this checkout's, or the released one."""
    command = [sys.executable, "-IS", "-c", _LAUNCHER, sys.executable, "-P", *program, *map(str, arguments)]
    # The release cannot open a newer database, so it gets one of its own.
    own = (
        {"PYTHONPATH": str(released()), "CICLOVIAS_HOME": str(released() / "database"), "DATABASE_URL": ""}
        if release
        else {}
    )
    began = time.perf_counter()
    run = subprocess.run(command, capture_output=True, text=True, check=False, env=os.environ | own)
    seconds = time.perf_counter() - began
    errors, _, peak = run.stderr.rpartition("peak ")
    peak_mb = int(peak) / (1e6 if sys.platform == "darwin" else 1e3)
    return Measured(run.stdout, errors.strip() if run.returncode else None, seconds, peak_mb)


def succeed(*arguments: object, **options: Any) -> Measured:  # noqa: ANN401
    """The same, for a run that must not fail."""
    run = measure(*arguments, **options)
    if run.error:
        raise RuntimeError(run.error)
    return run


@cache
def released() -> Path:
    """A folder with the code of the release, compiled."""
    folder = Path(tempfile.mkdtemp(prefix="ciclovias-release-"))
    atexit.register(shutil.rmtree, folder)
    folder.chmod(0o755)
    archive = subprocess.run(["git", "archive", RELEASE], capture_output=True, check=True).stdout  # noqa: S607
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    subprocess.run([sys.executable, "-c", "import optimizer; optimizer.compile_kernels()"], cwd=folder, check=True)
    return folder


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
