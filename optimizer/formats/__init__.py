"""Instance files, chosen by their extension."""

import os
import shutil
from pathlib import Path

from optimizer.errors import InstanceError
from optimizer.formats.ampl import MODEL_FILE, write_ampl
from optimizer.formats.plain import PlainInstance
from optimizer.formats.solver_files import write_program
from optimizer.formats.text import read_text, write_text
from optimizer.formats.tntp import read_tntp
from optimizer.instance import Instance
from optimizer.new_links import with_finite_costs

TNTP_PENALTY = 2.0


def read_instance(
    path: str | os.PathLike[str],
    *,
    one_way: bool = False,
    trips: str | os.PathLike[str] | None = None,
    length_column: str | None = None,
    penalty: float | None = None,
) -> Instance:
    """Read the thesis's text format, or a TNTP net file. A `penalty` makes `cost_off` that many times `cost_on`."""
    path = Path(path)
    if path.suffix.lower() == ".tntp" or trips is not None:
        instance = read_tntp(path, Path(trips) if trips else None, length_column or "length", one_way=one_way)
        return instance.with_penalty(TNTP_PENALTY if penalty is None else penalty)
    if length_column is not None:
        raise InstanceError(f"{path} is not a TNTP file, so it has no columns to choose from. Drop --length-column.")
    instance = read_text(path, one_way=one_way)
    return instance if penalty is None else instance.with_penalty(penalty)


def write_instance(instance: Instance, path: str | os.PathLike[str], *, jump_penalty: float = 0.0) -> None:
    """Write .txt, .dat, .lp or .mps. A .dat gets the model ciclovias.mod beside it, unless there is one."""
    path, instance = Path(path), with_finite_costs(instance.with_budget(None), jump_penalty)
    suffix = path.suffix.lower()
    try:
        if suffix == ".txt":
            write_text(PlainInstance(instance, jump_penalty), path)
        elif suffix == ".dat":
            write_ampl(PlainInstance(instance, jump_penalty), path)
            if not path.with_name(MODEL_FILE.name).exists():
                shutil.copyfile(MODEL_FILE, path.with_name(MODEL_FILE.name))
        elif suffix in {".lp", ".mps"}:
            write_program(instance, jump_penalty, path)
        else:
            raise InstanceError(f"{path}: no format has this extension. Use .txt, .dat, .lp or .mps.")
    except OSError as error:
        raise InstanceError(f"{path} cannot be written: {error.strerror}. Choose another place.") from None
