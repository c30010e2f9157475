"""Open Matrix files, as transport models write them. They need the optional extra `omx`."""

import io
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from gis_loader.errors import ChoiceError, InputError
from gis_loader.trips.source import check_cells, matrix_trips
from gis_loader.values import as_text, column_key, key, sample


def is_omx(raw: bytes) -> bool:
    """Whether a file is HDF5, as OMX is."""
    return raw.startswith(b"\x89HDF\r\n\x1a\n")


def read_omx(path: Path, raw: bytes, matrix: str | None, zone_ids: Sequence[str]) -> pd.DataFrame:
    """The trips of the only matrix, or of the one named."""
    try:
        import h5py  # noqa: PLC0415
    except ImportError:
        raise InputError(f"Reading {path} needs the extra `omx`. Install it with: pip install h5py") from None
    try:
        with h5py.File(io.BytesIO(raw)) as file:
            names = [name for name in file["data"] if matrix is None or column_key(name) == column_key(matrix)]
            if len(names) != 1:
                held = ", ".join(map(repr, file["data"]))
                raise ChoiceError(
                    f"{path}: under [trips], set `sheet` to one of its matrices: {held}.", list(file["data"])
                )
            check_cells(path, file["data"][names[0]].size)
            table = file["data"][names[0]]
            counts = _counts(table[()], table.attrs.get("NA", file.attrs.get("NA")))
            lookups = [
                [
                    as_text(label.decode(errors="replace") if isinstance(label, bytes) else label)
                    for label in index[()].tolist()
                ]
                for index in file.get("lookup", {}).values()
                if index.shape == counts.shape[:1]
            ]
    except (OSError, KeyError, TypeError) as error:
        raise InputError(f"{path} cannot be read as an OMX file ({error}). Export it again.") from None
    if counts.shape != (len(counts), len(counts)):
        raise InputError(f"{path}: the matrix {names[0]!r} is not square. Export one of zones by zones.")
    labels = _labels(path, lookups, len(counts), set(map(key, zone_ids)))
    for row, column in np.argwhere(counts < 0)[:1]:
        raise InputError(
            f"{path}, from {labels[row]} to {labels[column]}: this is not a number of trips. Write 0 or more."
        )
    return matrix_trips(counts, labels, labels, np.arange(1, len(labels) + 1))


def _counts(cells: NDArray[Any], no_data: ArrayLike | None) -> NDArray[np.float64]:
    """The cells, with no trips where they hold the value that the file declares for no data."""
    counts = np.array(cells, np.float64)
    with suppress(TypeError, ValueError), np.errstate(over="ignore"):
        # The value may be declared more exactly than the cells can hold it.
        codes = np.asarray(no_data).astype(cells.dtype if cells.dtype.kind == "f" else np.float64)
        counts[np.isin(cells, codes)] = 0
    return np.nan_to_num(counts, posinf=-1)


def _labels(path: Path, lookups: list[list[str]], size: int, zones: set[str]) -> list[str]:
    """The index that names most zones. With none, the rows are the zones only if those are numbered like them."""
    if lookups:
        return max(lookups, key=lambda labels: (len(zones.intersection(map(key, labels))), len(set(labels))))
    for first in (1, 0):
        if set(labels := list(map(str, range(first, first + size)))) <= zones and len(zones) == size:
            return labels
    if zones:
        raise InputError(
            f"{path} has no zone index, and the zones ({sample(sorted(zones))}) are not numbered from 1 to {size} "
            f"like its "
            "rows. Export it with its zone numbers, or number the zones in the order of the rows."
        )
    return list(map(str, range(1, size + 1)))
