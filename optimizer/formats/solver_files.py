"""The mixed-integer program as an .lp or .mps file, for any solver."""

import errno
import os
import sys
from pathlib import Path

import highspy

from optimizer.blocks import first_arcs
from optimizer.instance import Instance
from optimizer.mip.highs_worker import load
from optimizer.mip.program import build_program
from optimizer.mip.pruning import Pruning
from optimizer.network import Network
from optimizer.options import Options
from translation import _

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
    option_names = _option_names(instance, network.options)
    flow_names = [f"x{column}" for column in range(program.num_col_ - len(option_names))]
    program.col_names_ = option_names + flow_names
    program.row_names_ = ["budget"] + [f"r{row}" for row in range(1, program.num_row_)]
    highs.passModel(program)

    name = _native_name(path)
    # HiGHS does not say why it cannot open a file, and the system does.
    path.touch()
    if highs.writeModel(name) == highspy.HighsStatus.kError:
        raise OSError(errno.EIO, _("HiGHS could not write it"))


def _option_names(instance: Instance, options: Options) -> list[str]:
    first_arc = first_arcs(instance.block)
    has_choice = instance.cost_by_kind.shape[1] > 1

    names = []
    for work, kind in zip(options.work.tolist(), options.kind.tolist(), strict=True):
        if work >= options.blocks:
            names.append(f"crossing_{work - options.blocks}")
        elif has_choice:
            names.append(f"build_{first_arc[work] + 1}_{kind}")
        else:
            names.append(f"build_{first_arc[work] + 1}")
    return names


def _native_name(path: Path) -> bytes:
    """A path as the C library reads it. HiGHS would pass a text on as UTF-8, which Windows takes for its code page."""
    if sys.platform != "win32":
        return os.fsencode(path)

    try:
        return str(path).encode("mbcs")
    except UnicodeEncodeError:
        raise OSError(errno.EINVAL, _("its path has characters that HiGHS cannot use on this system")) from None
