"""Calls the optimiser with a progress bar: for one plan, or for several that are independent."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Any, TypeVar

import numba

import optimizer
from optimizer import Instance, Plan
from pipeline.console import progress_bars, tell_driver
from pipeline.words import _, terminal_words

Result = TypeVar("Result")

# How often the bar of several tasks is brought up to date.
_REFRESH_S = 0.1


def solve_with_bar(instance: Instance, label: str, **options: Any) -> Plan:  # noqa: ANN401
    """`optimizer.solve`, showing how much is proved."""
    with progress_bars() as bars:
        bar = bars.add_task(_("Preparing the optimiser (a minute or two the first time)"), total=None)
        optimizer.compile_kernels()
        bars.update(bar, description=label)

        def report(progress: optimizer.Progress) -> None:
            share = progress.share_of_best_saving
            done = share if progress.done is None else progress.done
            description = label
            if share is not None:
                message = _("{label}: {share} of the best saving proved")
                description = message.format(label=label, share=terminal_words().at_least(share))
            bars.update(bar, description=description, total=None if done is None else 1, completed=done)
            tell_driver(search=description)

        return optimizer.solve(instance, progress=report, **options)


def with_bars(**options: Any) -> Callable[[str], Callable[..., Plan]]:  # noqa: ANN401
    """For each label, a solver that shows it and has these options."""
    return lambda label: partial(solve_with_bar, label=label, **options)


def side_by_side(task: Callable[[int, Callable[..., Plan]], Result], count: int, label: str) -> list[Result]:
    """Do `task(turn, solve)` for each turn. A core for each task is quicker than all cores for one."""
    cores: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    workers = min(cores, count)
    abandoned = threading.Event()

    def check(_progress: optimizer.Progress) -> None:
        if abandoned.is_set():
            raise KeyboardInterrupt

    solve = partial(optimizer.solve, threads=cores // workers, progress=check)
    pool = ThreadPoolExecutor(workers)
    with progress_bars() as bars:
        bar = bars.add_task(label, total=count)
        optimizer.compile_kernels()
        tasks = [pool.submit(task, turn, solve) for turn in range(count)]
        try:
            while waiting := wait(tasks, _REFRESH_S).not_done:
                bars.update(bar, completed=count - len(waiting))
            return [finished.result() for finished in tasks]
        finally:
            abandoned.set()
            pool.shutdown(wait=False, cancel_futures=True)
