"""Compiles the optimiser in another process while this one does something else. It is needed once after an install."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

from pipeline.console import say
from pipeline.words import _

_MOMENT_S = 0.2


def is_compiled() -> bool:
    """Whether the kernels are on disk. One kernel's index stands for all, since asking numba would mean loading it."""
    index = f"stepping.take_step*.py{sys.version_info.major}{sys.version_info.minor}.nbi"
    if elsewhere := os.environ.get("NUMBA_CACHE_DIR"):
        return any(Path(elsewhere).glob(f"bound_*/{index}"))
    return any((_package() / "bound" / "__pycache__").glob(index))


def _package() -> Path:
    spec = find_spec("optimizer")
    return Path(spec.origin).parent if spec and spec.origin else Path()


@contextmanager
def compiling() -> Iterator[Callable[[], None]]:
    """Gives a function that waits for the compiler. If that fails, the optimiser compiles when it is first used."""
    if is_compiled():
        yield lambda: None
        return

    command = [sys.executable, "-c", "import optimizer; optimizer.compile_kernels()"]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, cwd=_package().parent, stdin=quiet, stdout=quiet, stderr=quiet) as compiler:

        def finish() -> None:
            if compiler.poll() is None:
                say(_("Compiling the optimiser. That takes a minute or two, once."))
            while compiler.poll() is None:
                _wait_a_moment(compiler)

        try:
            yield finish
        finally:
            compiler.kill()


def _wait_a_moment(process: "subprocess.Popen[bytes]") -> None:
    """A wait with no limit could not be interrupted on a worker thread."""
    with suppress(subprocess.TimeoutExpired):
        process.wait(_MOMENT_S)
