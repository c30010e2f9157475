"""Numbers of trips as people spell them. The cells of one table decide together what `1.234` means."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from gis_loader.errors import InputError

Numbers = NDArray[np.float64]
MARKS = ".,"
MAX_COUNT = 1e12
# Tables write a dash for no trips.
DASHES = {"-", "--", "\u2013", "\u2014", "\u2212"}
_NOT_PLAIN = re.compile(r"[^-+0-9.eE ]")
_EXPONENT = r"(?:[eE][-+]?[0-9]{1,3})?"
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other} '\u2019][0-9]{{3}})+)"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT}"
    )
    for mark, other in ((".", ","), (",", "."))
}


def readings(cell: object) -> dict[str, float]:
    """The value of a cell under each decimal mark that can read it."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return dict.fromkeys(_SPELLINGS, float(cell))
    text = " ".join(str(cell).replace("\u2212", "-").split())
    return {
        mark: float(re.sub(rf"[^-+0-9eE{mark}]", "", text).replace(",", "."))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(text)
    }


def both_readings(cells: Sequence[object]) -> Numbers:
    """A row for each cell, with its value under each of `MARKS`. NaN where a mark cannot read it."""
    with suppress(TypeError, ValueError):
        # Plain numbers, as programs write them, are read in bulk.
        texts: Sequence[str] = cells  # type: ignore[assignment]
        if not _NOT_PLAIN.search(joined := " ".join(texts)):
            values = np.array(texts, np.float64)
            if "." not in joined:
                return np.column_stack((values, values))
            if any("," not in readings(text) for text in texts if "." in text):
                return np.column_stack((values, np.where(["." in text for text in texts], np.nan, values)))
    read = {cell: [found.get(mark, np.nan) for mark in MARKS] for cell in set(cells) for found in [readings(cell)]}
    return np.array([read[cell] for cell in cells], np.float64).reshape(-1, len(MARKS))


def decided_counts(values: Numbers, decimal: str | None, describe: Callable[[int], tuple[str, object]]) -> Numbers:
    """One count for each row of `both_readings`. `describe` gives a row's place and its cell, for a message."""
    unread = np.isnan(values)
    shown = [mark for index, mark in enumerate(MARKS) if (~unread[:, index] & unread[:, 1 - index]).any()]
    if mark := decimal or (shown[0] if len(shown) == 1 else None):
        low = high = values[:, MARKS.index(mark)]
    else:
        low, high = np.fmin(*values.T), np.fmax(*values.T)
    for index in np.flatnonzero(~((low >= 0) & (low == high) & (high <= MAX_COUNT)))[:1]:
        place, cell = describe(int(index))
        if low[index] < high[index]:
            raise InputError(
                f"{place}: {cell!r} could be {low[index]:g} or {high[index]:g} trips. "
                'Under [trips], set decimal = "." or decimal = ",".'
            )
        spelling = f' with the decimal mark "{decimal}"' if decimal else ""
        raise InputError(f"{place}: {str(cell)[:40]!r} is not a number of trips{spelling}. Write 0 or more.")
    return low


def coordinates(values: Numbers, decimal: str | None = None) -> Numbers:
    """One value for each row of `both_readings`. Nobody groups a coordinate's thousands, so the smaller is meant."""
    if decimal:
        return np.where(np.isnan(chosen := values[:, MARKS.index(decimal)]), np.fmax(*values.T), chosen)
    return np.where(
        np.abs(values[:, 1]) < np.abs(values[:, 0]),
        values[:, 1],
        np.where(np.isnan(values[:, 0]), values[:, 1], values[:, 0]),
    )
