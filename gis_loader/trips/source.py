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
from translation import _, number


@dataclass(frozen=True)
class TripSource:
    """A trips file, and how to read it.

    Attributes:
        path: The file, which may be packed.
        origin: The column of the origins' zones, or the two of their x and y. Default: the file is a matrix.
        destination: The same for the destinations.
        count: The column of each row's trips. Default: a row is one trip.
        keep: The values that a row must have, by column. Default: every row is kept.
        sheet: The sheet, the matrix, or the file of an archive. Default: the only one that holds trips.
        encoding: The encoding of its text. Default: what the text shows.
        decimal: The decimal mark. Default: what the cells show.
        header: Whether a row names the columns. If not, they go by their numbers from 1. Default: one does.
        respondent: The column that says which household or person made each trip. Default: none.
    """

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
        names: list[str] = []
        for end in (self.origin, self.destination):
            if end:
                names += [end] if isinstance(end, str) else end
        return names


def check_cells(place: object, cells: int) -> None:
    """Refuse a matrix that is too large, before it is read."""
    if cells > MAX_CELLS:
        message = _("{table} has {count} cells, past {limit}. Merge zones, or list the trips row by row.")
        raise InputError(message.format(table=place, count=number(cells), limit=number(MAX_CELLS)))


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
