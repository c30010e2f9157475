"""How to read a trips file, and what comes of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from gis_loader.errors import InputError
from gis_loader.files import MAX_CELLS
from gis_loader.values import Filter


@dataclass(frozen=True)
class TripSource:
    """A trips file. Without `origin` and `destination` it is a matrix; where each is two columns, they are x and y."""

    path: Path
    origin: str | Sequence[str] | None = None
    destination: str | Sequence[str] | None = None
    count: str | None = None
    keep: Filter = field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    header: bool = True
    respondent: str | None = None

    @property
    def located(self) -> bool:
        """Whether the ends are coordinates."""
        return not isinstance(self.origin, str | None)

    @property
    def end_columns(self) -> list[str]:
        """The columns of both ends."""
        return [
            name for end in (self.origin, self.destination) if end for name in ([end] if isinstance(end, str) else end)
        ]


def check_cells(place: object, cells: int) -> None:
    """Refuse a matrix that is too large, before it is read."""
    if cells > MAX_CELLS:
        raise InputError(f"{place} has {cells:,} cells, past {MAX_CELLS:,}. Merge zones, or list the trips row by row.")


def matrix_trips(
    counts: NDArray[np.float64], origins: Sequence[str], destinations: Sequence[str], rows: ArrayLike
) -> pd.DataFrame:
    """The cells that have trips. `rows` says where each origin is in the file."""
    row, column = np.nonzero(counts)
    return pd.DataFrame(
        {
            "file_row": np.asarray(rows, np.int32)[row],
            "origin": pd.Categorical(origins).take(row),
            "destination": pd.Categorical(destinations).take(column),
            "trips": counts[row, column],
        }
    )
