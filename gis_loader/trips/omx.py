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
from translation import _


def is_omx(raw: bytes) -> bool:
    """Whether a file is HDF5, as OMX is."""
    return raw.startswith(b"\x89HDF\r\n\x1a\n")


def read_omx(path: Path, raw: bytes, matrix: str | None, zone_ids: Sequence[str]) -> pd.DataFrame:
    """The trips of the only matrix, or of the one named."""
    try:
        import h5py  # noqa: PLC0415
    except ImportError:
        message = _("Reading {path} needs the extra `omx`. Install it with: pip install h5py")
        raise InputError(message.format(path=path)) from None

    try:
        with h5py.File(io.BytesIO(raw)) as file:
            name = _chosen_matrix(path, list(file["data"]), matrix)
            table = file["data"][name]
            check_cells(path, table.size)
            counts = _counts(table[()], table.attrs.get("NA", file.attrs.get("NA")))
            indexes = file.get("lookup", {}).values()
            lookups = [_texts(index[()]) for index in indexes if index.shape == counts.shape[:1]]
    except (OSError, KeyError, TypeError) as error:
        message = _("{path} cannot be read as an OMX file ({cause}). Export it again.")
        raise InputError(message.format(path=path, cause=error)) from None

    if counts.shape != (len(counts), len(counts)):
        message = _("{path}: the matrix {name!r} is not square. Export one of zones by zones.")
        raise InputError(message.format(path=path, name=name))

    labels = _labels(path, lookups, len(counts), set(map(key, zone_ids)))
    if (counts < 0).any():
        row, column = np.argwhere(counts < 0)[0]
        message = _("{path}, from {origin} to {destination}: this is not a number of trips. Write 0 or more.")
        raise InputError(message.format(path=path, origin=labels[row], destination=labels[column]))
    return matrix_trips(counts, labels, labels, np.arange(1, len(labels) + 1))


def _chosen_matrix(path: Path, names: list[str], wanted: str | None) -> str:
    chosen = [name for name in names if wanted is None or column_key(name) == column_key(wanted)]
    if len(chosen) != 1:
        message = _("{path}: under [trips], set `sheet` to one of its matrices: {matrices}.")
        raise ChoiceError(message.format(path=path, matrices=", ".join(map(repr, names))), names)
    return chosen[0]


def _texts(index: NDArray[Any]) -> list[str]:
    return [as_text(label.decode(errors="replace") if isinstance(label, bytes) else label) for label in index.tolist()]


def _counts(cells: NDArray[Any], no_data: ArrayLike | None) -> NDArray[np.float64]:
    """The cells, with no trips where they hold the value that the file declares for no data."""
    counts = np.array(cells, np.float64)
    with suppress(TypeError, ValueError), np.errstate(over="ignore"):
        # The value may be declared more exactly than the cells can hold it.
        codes = np.asarray(no_data).astype(cells.dtype if cells.dtype.kind == "f" else np.float64)
        counts[np.isin(cells, codes)] = 0

    # Infinity becomes a number below zero, and is refused as one.
    return np.nan_to_num(counts, posinf=-1)


def _labels(path: Path, lookups: list[list[str]], size: int, zones: set[str]) -> list[str]:
    """The index that names most zones. With none, the rows are the zones only if those are numbered like them."""
    if lookups:
        return max(lookups, key=lambda labels: (len(zones.intersection(map(key, labels))), len(set(labels))))

    from_one = list(map(str, range(1, size + 1)))
    from_zero = list(map(str, range(size)))
    if not zones or zones == set(from_one):
        return from_one
    if zones == set(from_zero):
        return from_zero

    message = _(
        "{path} has no zone index, and the zones ({zones}) are not numbered from 1 to {size} like its rows. "
        "Export it with its zone numbers, or number the zones in the order of the rows."
    )
    raise InputError(message.format(path=path, zones=sample(sorted(zones)), size=size))
