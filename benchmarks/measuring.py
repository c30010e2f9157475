"""Runs the command in a process of its own, so that its time and peak memory are its own too."""

import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

from pipeline.console import show


class Measured(NamedTuple):
    """What a command printed, and what it took."""

    output: str
    error: str | None
    seconds: float
    peak_mb: float


def measure(*arguments: object) -> Measured:
    """Run `ciclovias` with these arguments."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "pipeline", *map(str, arguments)], stdout=output, stderr=errors
        )
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        output.seek(0)
        errors.seek(0)
        peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        return Measured(output.read(), errors.read().strip() if process.returncode else None, seconds, peak_mb)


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
