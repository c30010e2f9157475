"""The mixed-integer program as an .lp or .mps file, for any solver."""

import errno
from pathlib import Path

import highspy
import numpy as np

from optimizer.instance import Instance
from optimizer.mip.highs_worker import load
from optimizer.mip.program import build_program
from optimizer.mip.pruning import Pruning
from optimizer.network import Network

# Writing a program takes far less memory than solving it.
MEMORY_ALLOWANCE = 2.0


def write_program(instance: Instance, jump_penalty: float, path: Path) -> None:
    """Write the program. The variable `build_<n>` is the block of the instance's n-th arc."""
    pruning = Pruning(Network(instance), jump_penalty)
    pruning.refuse_if_too_large(MEMORY_ALLOWANCE)
    highs = load(build_program(pruning, instance.budget or 0.0))
    program = highs.getLp()
    blocks = [f"build_{arc + 1}" for arc in np.unique(instance.block, return_index=True)[1]]
    program.col_names_ = blocks + [f"x{column}" for column in range(program.num_col_ - len(blocks))]
    program.row_names_ = ["budget"] + [f"r{row}" for row in range(1, program.num_row_)]
    highs.passModel(program)
    path.touch()
    if highs.writeModel(str(path)) == highspy.HighsStatus.kError:
        raise OSError(errno.EIO, "HiGHS could not write it")
