"""PTV Visum's text matrices: `$V`, a full matrix, and `$O`, a list."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gis_loader.errors import InputError
from gis_loader.tables.counts import DASHES, both_readings, decided_counts
from gis_loader.trips.source import check_cells, matrix_trips
from translation import _, number

_LIST_COLUMNS = ["origin", "destination", "trips"]
_OPENING_BYTES = 64
_COMMENT = "*"


class _Line(NamedTuple):
    """A line that is no comment, with its number in the file."""

    number: int
    words: list[str]


def is_visum(raw: bytes) -> bool:
    """Whether a file starts as these formats do."""
    return bool(re.match(rb"\W{0,8}\$[VO][MNR]*(;|\s)", raw[:_OPENING_BYTES].replace(b"\0", b"")))


def read_visum(path: Path, text: str) -> pd.DataFrame:
    """The trips, times the file's factor."""
    first_line, *lines = _lines(text)
    kind = first_line.words[0].partition(";")[0]
    try:
        factor, body = _after_the_head(kind, lines)
        trips = _full(path, body) if "V" in kind else _listed(path, body)
    except InputError:
        raise
    except (IndexError, ValueError):
        message = _("{path}: the head of this {kind} matrix lacks its hours, factor or size. Export it again.")
        raise InputError(message.format(path=path, kind=kind)) from None
    return trips.assign(trips=trips["trips"] * factor)


def _lines(text: str) -> list[_Line]:
    """The lines that hold something, up to the zones' names at the end."""
    before_names = text.partition("$NAMES")[0]
    lines = [_Line(line_number, line.split()) for line_number, line in enumerate(before_names.splitlines(), 1)]
    return [line for line in lines if line.words and not line.words[0].startswith(_COMMENT)]


def _after_the_head(kind: str, lines: list[_Line]) -> tuple[float, list[_Line]]:
    """The factor, and the rest. A kind with M has a line for its mode. One without N then has hours and a factor."""
    after_mode = lines[1:] if "M" in kind else lines
    if "N" in kind:
        return 1.0, after_mode

    _hours, factor, *body = after_mode
    return float(factor.words[0].replace(",", ".")), body


def _counts(path: Path, words: list[str], line_of_word: NDArray[np.int64]) -> NDArray[np.float64]:
    def describe(index: int) -> tuple[str, object]:
        return _("{path}, line {line}").format(path=path, line=line_of_word[index]), words[index]

    values = both_readings(["0" if word in DASHES else word.replace(",", ".") for word in words])
    return decided_counts(values, ".", describe)


def _full(path: Path, lines: list[_Line]) -> pd.DataFrame:
    """A line with the number of zones, then their ids, and then the values row by row, with lines broken anywhere."""
    size_line, *rest = lines
    zones = int(size_line.words[0])
    check_cells(path, zones * zones)

    words = [word for line in rest for word in line.words]
    needed = zones + zones * zones
    if len(words) != needed:
        message = _(
            "{path}, line {line}: {zones} zones need {needed} ids and values, but there are {found}. "
            "Is the file cut off? Export it again."
        )
        raise InputError(
            message.format(
                path=path, line=lines[-1].number, zones=zones, needed=number(needed), found=number(len(words))
            )
        )

    ids = words[:zones]
    line_of_word = np.repeat([line.number for line in rest], [len(line.words) for line in rest])
    line_of_value = line_of_word[zones:]
    counts = _counts(path, words[zones:], line_of_value).reshape(zones, zones)
    return matrix_trips(counts, ids, ids, line_of_value[::zones])


def _listed(path: Path, lines: list[_Line]) -> pd.DataFrame:
    for line in lines:
        if len(line.words) != len(_LIST_COLUMNS):
            message = _("{path}, line {line}: expected an origin, a destination and trips. Mend the line.")
            raise InputError(message.format(path=path, line=line.number))

    trips = pd.DataFrame([(line.number, *line.words) for line in lines], columns=["file_row", *_LIST_COLUMNS])
    trips["trips"] = _counts(path, trips["trips"].tolist(), trips["file_row"].to_numpy())
    return trips[trips["trips"] > 0]
