"""Hands a program to HiGHS. Run as a script, it solves one that comes on standard input.

HiGHS can overrun its time limit by minutes, and a process of its own can be stopped on time. This file imports nothing
from the package, so that the process starts quickly.
"""

import os
import pickle
import sys
import threading
from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np


def load(program: Mapping[str, Any]) -> highspy.Highs:
    """A silent solver that holds the program. Its first `integers` columns are whole numbers."""
    model, columns = highspy.HighsLp(), len(program["cost"])
    model.num_col_, model.num_row_ = columns, len(program["row_lower"])
    model.col_cost_, model.col_lower_, model.col_upper_ = program["cost"], program["lower"], program["upper"]
    model.row_lower_, model.row_upper_ = program["row_lower"], program["row_upper"]
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = program["by_column"]
    kinds, integers = highspy.HighsVarType, program["integers"]
    model.integrality_ = [kinds.kInteger] * integers + [kinds.kContinuous] * (columns - integers)
    highs = highspy.Highs()
    highs.silent()
    highs.passModel(model)
    return highs


def _leave_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def _main() -> None:
    """Answers with the whole-number columns of the best solution, if any, and the bound."""
    program, options, start = pickle.load(sys.stdin.buffer)  # noqa: S301  (from the parent process)
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    # Some releases of HiGHS print whatever they are told.
    answer = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    highs = load(program)
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    highs.run()
    info, statuses = highs.getInfo(), highspy.HighsModelStatus
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    bound = info.mip_dual_bound if highs.getModelStatus() in {statuses.kOptimal, statuses.kTimeLimit} else 0.0
    with answer:
        pickle.dump((np.array(highs.getSolution().col_value[: len(start)]) if found else None, bound), answer)


if __name__ == "__main__":
    _main()
