"""Hands a program to HiGHS. Run as a script, it solves one that comes on standard input.

HiGHS can overrun its time limit by minutes, and a process of its own can be stopped on time. This file imports nothing
from the package, so that the process starts quickly.
"""

import os
import pickle
import sys
import threading
from collections.abc import Mapping
from typing import Any, BinaryIO

import highspy
import numpy as np


def load(program: Mapping[str, Any]) -> highspy.Highs:
    """A silent solver that holds a program from `build_program`."""
    columns = len(program["cost"])
    model = highspy.HighsLp()
    model.num_col_ = columns
    model.col_cost_ = program["cost"]
    model.col_lower_ = program["lower"]
    model.col_upper_ = program["upper"]

    model.num_row_ = len(program["row_lower"])
    model.row_lower_ = program["row_lower"]
    model.row_upper_ = program["row_upper"]
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = program["by_column"]

    whole = [highspy.HighsVarType.kInteger] * program["integers"]
    continuous = [highspy.HighsVarType.kContinuous] * (columns - len(whole))
    model.integrality_ = whole + continuous

    highs = highspy.Highs()
    highs.silent()
    highs.passModel(model)
    return highs


def _solve(
    program: Mapping[str, Any], settings: Mapping[str, Any], start: np.ndarray
) -> tuple[np.ndarray | None, float]:
    """The whole-number columns of the best solution, or None if there is none, and the bound."""
    highs = load(program)
    for name, value in settings.items():
        highs.setOptionValue(name, value)
    highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    highs.run()

    info = highs.getInfo()
    has_solution = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    has_bound = highs.getModelStatus() in {highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit}
    chosen = np.array(highs.getSolution().col_value[: len(start)]) if has_solution else None
    return chosen, info.mip_dual_bound if has_bound else 0.0


def _leave_with_parent() -> None:
    """The parent keeps standard input open and sends no more, so this read returns only once the parent is gone."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def _private_output() -> BinaryIO:
    """Standard output, for the answer alone. Some releases of HiGHS print even when silent, and that goes nowhere."""
    output = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return output


def _main() -> None:
    program, settings, start = pickle.load(sys.stdin.buffer)  # nosec B301  # noqa: S301  (from the parent process)
    with _private_output() as output:
        threading.Thread(target=_leave_with_parent, daemon=True).start()
        pickle.dump(_solve(program, settings, start), output)

    # On Windows, whatever touches standard input during a normal exit would wait for the thread that is reading it.
    os._exit(0)


if __name__ == "__main__":
    _main()
