"""Runs the command in a process of its own, so that its time and peak memory are its own too."""

import subprocess
import sys
import time
from typing import NamedTuple

from pipeline.console import show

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


def measure(*arguments: object) -> Measured:
    """Run `ciclovias` with these arguments."""
    command = [sys.executable, "-IS", "-c", _LAUNCHER, sys.executable, "-m", "pipeline", *map(str, arguments)]
    began = time.perf_counter()
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - began
    errors, _, peak = run.stderr.rpartition("peak ")
    peak_mb = int(peak) / (1e6 if sys.platform == "darwin" else 1e3)
    return Measured(run.stdout, errors.strip() if run.returncode else None, seconds, peak_mb)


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
