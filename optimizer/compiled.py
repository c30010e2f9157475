"""How kernels are compiled and spread over the cores.

Kernels release the interpreter lock and run on plain threads. Unlike `prange` this needs no threading library, and
leaves the main thread free to take Ctrl-C.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count
from typing import Any, ParamSpec, Self, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Task = TypeVar("Task")


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile `function` on first use and keep the machine code on disk."""
    return _compiled(function)


def inner_kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A kernel that makes no array and returns none.

    It need not count references to the arrays that it is given, which takes a lock on each at every call.
    """
    return _compiled(function, _nrt=False)


def _compiled(function: Callable[Arguments, Result], **options: bool) -> Callable[Arguments, Result]:
    compiler: Any = partial(numba.njit, nogil=True, error_model="numpy", **options)
    try:
        compiled = compiler(cache=True)(function)
    except RuntimeError:
        # Neither the install nor the user's home can be written, so each process compiles for itself.
        compiled = compiler()(function)
    return cast("Callable[Arguments, Result]", compiled)


def starts_of(sizes: Ints) -> Ints:
    """Where each of consecutive groups starts, and last where they all end."""
    return np.concatenate(([0], np.cumsum(sizes))).astype(np.int64)


def spans(starts: Ints, sizes: Ints) -> Ints:
    """The ranges `start ... start + size`, laid end to end."""
    positions: Ints = np.repeat(starts - starts_of(sizes)[:-1], sizes) + np.arange(sizes.sum())
    return positions


class ThreadPool:
    """Threads that share out tasks. The calling thread works too."""

    def __init__(self, threads: int | None = None) -> None:
        self.size: int = threads or numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
        self._executor = ThreadPoolExecutor(max(1, self.size - 1))

    def each(self, work: Callable[[Task], object], tasks: Sequence[Task]) -> None:
        """Run `work` on every task, in no particular order, and wait for all."""
        self.each_by_thread(lambda task, _: work(task), tasks)

    def each_by_thread(self, work: Callable[[Task, int], object], tasks: Sequence[Task]) -> None:
        """The same, but `work` is also told the number of its thread, so that it may use that one's arrays."""
        turn = count()

        def take_turns(thread: int) -> None:
            while (index := next(turn)) < len(tasks):
                work(tasks[index], thread)

        helpers = [self._executor.submit(take_turns, thread) for thread in range(1, min(self.size, len(tasks)))]
        take_turns(0)
        for helper in helpers:
            # On a busy machine a helper may not have woken yet, and there is nothing left for it.
            if not helper.cancel():
                helper.result()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._executor.shutdown(wait=False, cancel_futures=True)
