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
from optimizer.options import Options

# Writing a program takes far less memory than solving it.
MEMORY_ALLOWANCE = 2.0


def write_program(instance: Instance, jump_penalty: float, path: Path) -> None:
    """Write the program. The variable `build_<n>` is the block of the instance's n-th arc.

    With a choice of treatments it is `build_<n>_<column>`, and a crossing is `crossing_<number>`.
    """
    network = Network(instance)
    pruning = Pruning(network, jump_penalty)
    pruning.refuse_if_too_large(MEMORY_ALLOWANCE)
    highs = load(build_program(pruning, network.options.budget))
    program = highs.getLp()
    blocks = _names(instance, network.options)
    program.col_names_ = blocks + [f"x{column}" for column in range(program.num_col_ - len(blocks))]
    program.row_names_ = ["budget"] + [f"r{row}" for row in range(1, program.num_row_)]
    highs.passModel(program)
    path.touch()
    if highs.writeModel(str(path)) == highspy.HighsStatus.kError:
        raise OSError(errno.EIO, "HiGHS could not write it")


def _names(instance: Instance, options: Options) -> list[str]:
    first_arc = np.unique(instance.block, return_index=True)[1]
    names = []
    for work, kind in zip(options.work.tolist(), options.kind.tolist(), strict=True):
        if work >= options.blocks:
            names.append(f"crossing_{work - options.blocks}")
        else:
            names.append(f"build_{first_arc[work] + 1}" + (f"_{kind}" if instance.cost_by_kind.shape[1] > 1 else ""))
    return names
