"""Loads the later stages' libraries while Python would only wait for the database."""

import importlib
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from pipeline.running.compiling import is_compiled


@contextmanager
def preloading(stage: str, later: Sequence[str]) -> Iterator[None]:
    """The block runs `stage`. Its own modules come first, since two threads must not import one package at once."""
    importlib.import_module(f"pipeline.stages.{stage}")

    def load() -> None:
        # A fault shows again, with its message, when its stage runs.
        with suppress(Exception):
            for name in later:
                importlib.import_module(f"pipeline.stages.{name}")
            if "optimize" in later and is_compiled():
                importlib.import_module("optimizer").compile_kernels()

    thread = threading.Thread(target=load, daemon=True)
    thread.start()
    try:
        yield
    finally:
        thread.join()
