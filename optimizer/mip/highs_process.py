"""Runs `highs_worker` in a process of its own, and stops it on time."""

import math
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, cast

import numpy as np

from optimizer.compiled import Flags, Floats
from optimizer.errors import InstanceError
from optimizer.mip import highs_worker
from optimizer.plan import PROVED_GAP
from optimizer.run import Limits
from translation import _

# After the time limit, HiGHS may still hand in what it has for this long, and for this share of the limit more.
GRACE_S = 1.0
GRACE_SHARE = 0.03
_LEAST_TIME_LIMIT_S = 0.01
_POLL_S = 0.02
_FEASIBILITY_TOLERANCE = 1e-8


def run_highs(
    program: dict[str, Any], start: Flags, limits: Limits, while_waiting: Callable[[], None]
) -> tuple[Floats | None, float]:
    """The options' columns in the best solution, or None if there is none, and the bound on the program's objective.

    HiGHS starts from the plan `start`. Raises TimeoutError if it has not answered soon after the time limit.
    """
    seconds = math.inf if limits.seconds is None else limits.seconds
    latest_s = seconds * (1 + GRACE_SHARE) + GRACE_S
    settings = {
        "mip_rel_gap": max(limits.gap or 0, PROVED_GAP) / 2,
        "mip_feasibility_tolerance": _FEASIBILITY_TOLERANCE,
        "time_limit": max(seconds - limits.elapsed, _LEAST_TIME_LIMIT_S),
    }

    with tempfile.TemporaryFile() as answer, _start_worker(answer) as worker:
        question = cast("IO[bytes]", worker.stdin)
        try:
            # A worker that dies while it reads breaks the pipe. Its exit code is reported below.
            with suppress(OSError):
                pickle.dump((program, settings, start.astype(np.float64)), question)
                question.flush()

            while worker.poll() is None:
                if limits.elapsed > latest_s:
                    raise TimeoutError
                while_waiting()
                time.sleep(_POLL_S)
        finally:
            worker.kill()
            with suppress(OSError):
                question.close()

        if worker.returncode:
            message = _("HiGHS stopped with no answer, most likely for lack of memory. Use the method grasp.")
            raise InstanceError(message)
        answer.seek(0)
        chosen, bound = pickle.load(answer)  # nosec B301  # noqa: S301  (from our own process)
    return chosen, bound


def _start_worker(answer: IO[bytes]) -> "subprocess.Popen[bytes]":
    """Start it apart from the terminal, so that Ctrl-C reaches only this process, which then stops the worker."""
    command = [sys.executable, "-P", highs_worker.__file__]
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
        return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=answer, creationflags=flags)
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=answer, start_new_session=True)
