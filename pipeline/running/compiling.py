"""Compiles the optimiser in another process while this one does something else. It is needed once after an install."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

from pipeline.console import say


@contextmanager
def compiling() -> Iterator[Callable[[], None]]:
    """Gives a function that waits for the compiler. If that fails, the optimiser compiles when it is first used."""
    spec = find_spec("optimizer")
    package = Path(spec.origin).parent if spec and spec.origin else Path()
    if any((package / "bound" / "__pycache__").glob("stepping.take_step*.nbi")):
        yield lambda: None
        return
    command = [sys.executable, "-c", "import optimizer; optimizer.compile_kernels()"]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, cwd=package.parent, stdin=quiet, stdout=quiet, stderr=quiet) as compiler:

        def finish() -> None:
            if compiler.poll() is None:
                say("Compiling the optimiser. That takes half a minute, once.")
                while compiler.poll() is None:
                    _wait_a_moment(compiler)

        try:
            yield finish
        finally:
            compiler.kill()


def _wait_a_moment(process: "subprocess.Popen[bytes]") -> None:
    """A wait with no limit could not be interrupted on a worker thread."""
    with suppress(subprocess.TimeoutExpired):
        process.wait(0.2)
