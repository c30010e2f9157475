"""PTV Visum's text matrices: `$V`, a full matrix, and `$O`, a list."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gis_loader.errors import InputError
from gis_loader.tables.counts import DASHES, both_readings, decided_counts
from gis_loader.trips.source import check_cells, matrix_trips

Lines = list[tuple[int, list[str]]]
_O_FIELDS = 3


def is_visum(raw: bytes) -> bool:
    """Whether a file starts as these formats do."""
    return bool(re.match(rb"\W{0,8}\$[VO][MNR]*(;|\s)", raw[:64].replace(b"\0", b"")))


def read_visum(path: Path, text: str) -> pd.DataFrame:
    """The trips, times the file's factor."""
    numbered = enumerate(re.split(r"\$NAMES", text, maxsplit=1)[0].splitlines(), 1)
    (_, (kind, *_)), *lines = [(number, line.split()) for number, line in numbered if line.strip()[:1] not in {"", "*"}]
    kind = kind.partition(";")[0]
    # After the kind come the means of transport if it has M, then the hours and a factor unless it has N.
    lines, factor = lines["M" in kind :], 1.0
    try:
        if "N" not in kind:
            factor, lines = float(lines[1][1][0].replace(",", ".")), lines[2:]
        trips = _full(path, lines) if "V" in kind else _listed(path, lines)
    except (IndexError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{path}: the head of this {kind} matrix lacks its hours, factor or size. Export it again."
        ) from None
    return trips.assign(trips=trips["trips"] * factor)


def _counts(path: Path, words: list[str], line_of: NDArray[np.int64]) -> NDArray[np.float64]:
    values = both_readings(["0" if word in DASHES else word.replace(",", ".") for word in words])
    return decided_counts(values, ".", lambda index: (f"{path}, line {line_of[index]}", words[index]))


def _full(path: Path, lines: Lines) -> pd.DataFrame:
    size, words = int(lines[0][1][0]), [word for _, line in lines[1:] for word in line]
    check_cells(path, size * size)
    if len(words) != size + size * size:
        raise InputError(
            f"{path}, line {lines[-1][0]}: {size} zones need {size + size * size:,} ids and values, but there are "
            f"{len(words):,}. Is the file cut off? Export it again."
        )
    line_of = np.repeat([number for number, _ in lines[1:]], [len(line) for _, line in lines[1:]])[size:]
    counts = _counts(path, words[size:], line_of).reshape(size, size)
    return matrix_trips(counts, words[:size], words[:size], line_of[::size])


def _listed(path: Path, lines: Lines) -> pd.DataFrame:
    for number, words in lines:
        if len(words) != _O_FIELDS:
            raise InputError(f"{path}, line {number}: expected an origin, a destination and trips. Mend the line.")
    trips = pd.DataFrame(
        [(number, *words) for number, words in lines], columns=["file_row", "origin", "destination", "trips"]
    )
    trips["trips"] = _counts(path, trips["trips"].tolist(), trips["file_row"].to_numpy())
    return trips[trips["trips"] > 0]
