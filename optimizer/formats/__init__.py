"""Instance files, chosen by their extension."""

import os
from pathlib import Path

from optimizer.errors import InstanceError
from optimizer.formats.ampl import write_ampl
from optimizer.formats.plain import PlainInstance
from optimizer.formats.solver_files import write_program
from optimizer.formats.text import read_text, write_text
from optimizer.formats.tntp import read_tntp
from optimizer.instance import Instance
from optimizer.new_links import with_finite_costs
from translation import _

TNTP_PENALTY = 2.0


def read_instance(
    path: str | os.PathLike[str],
    *,
    one_way: bool = False,
    trips: str | os.PathLike[str] | None = None,
    length_column: str | None = None,
    penalty: float | None = None,
) -> Instance:
    """Read an instance from a TNTP net file, or from the text format of Mercadante, Rabaza and Toledo (2016).

    Args:
        path: The file. It is read as TNTP if it ends in `.tntp` or if `trips` is given, and otherwise as text.
        one_way: Whether each arc is built by itself, and not together with its reverse. Default: False.
        trips: The TNTP file of the trips. Default: the `*_trips.tntp` beside a `*_net.tntp`.
        length_column: The column of a TNTP net file that gives an arc's length, and so its cost and its price.
            Default: "length".
        penalty: Riding without a cycleway costs this factor times riding with one. Default: 2 for TNTP, and the file's
            own costs for text.

    Returns:
        The instance, in the file's units. One from TNTP has no budget.

    Raises:
        InstanceError: If a file cannot be read or is malformed, or a pair has no route. The message names the line.

    """
    path = Path(path)
    if path.suffix.lower() == ".tntp" or trips is not None:
        trips_path = Path(trips) if trips else None
        instance = read_tntp(path, trips_path, length_column or "length", one_way=one_way)
        return instance.with_penalty(TNTP_PENALTY if penalty is None else penalty)

    if length_column is not None:
        message = _("{file} is not a TNTP file, so it has no columns to choose from. Drop --length-column.")
        raise InstanceError(message.format(file=path))

    instance = read_text(path, one_way=one_way)
    return instance if penalty is None else instance.with_penalty(penalty)


def write_instance(instance: Instance, path: str | os.PathLike[str], *, jump_penalty: float = 0.0) -> None:
    """Write an instance for another program or solver.

    Args:
        instance: The problem, which must have a budget.
        path: The file, which is replaced if it exists. Its extension chooses the format: `.txt` for the text format,
            `.dat` for AMPL data, `.lp` or `.mps` for the mixed-integer program. A `.dat` gets the model `ciclovias.mod`
            beside it, unless there is one. Only `.lp` and `.mps` hold a choice of treatments, or crossings.
        jump_penalty: What a trip pays for leaving a cycleway in mid-route, in the unit of the costs. A `.txt` cannot
            hold it. Default: 0.

    Raises:
        InstanceError: If there is no budget, the format cannot hold the instance, or the file cannot be written.

    """
    path = Path(path)
    suffix = path.suffix.lower()
    finite = with_finite_costs(instance.with_budget(None), jump_penalty)

    try:
        if suffix == ".txt":
            write_text(PlainInstance(finite, jump_penalty), path)
        elif suffix == ".dat":
            write_ampl(PlainInstance(finite, jump_penalty), path)
        elif suffix in {".lp", ".mps"}:
            write_program(finite, jump_penalty, path)
        else:
            message = _("{file}: no format has this extension. Use .txt, .dat, .lp or .mps.")
            raise InstanceError(message.format(file=path))
    except OSError as error:
        message = _("{file} cannot be written: {reason}. Choose another place.")
        raise InstanceError(message.format(file=path, reason=error.strerror)) from None
