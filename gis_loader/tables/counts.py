"""Numbers of trips as people spell them. The cells of one table decide together what `1.234` means."""

import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from gis_loader.errors import InputError
from gis_loader.values import SHOWN_LETTERS
from translation import _

Numbers = NDArray[np.float64]
# Gives the place of a table's cell and what it holds, by its index, for a message.
Describe = Callable[[int], tuple[str, object]]

# The decimal marks. A cell has one reading under each.
MARKS = ".,"
MAX_COUNT = 1e12
# Tables write a dash for no trips.
DASHES = {"-", "--", "\u2013", "\u2014", "\u2212"}
_NOT_PLAIN = re.compile(r"[^-+0-9.eE ]")
_EXPONENT = r"(?:[eE][-+]?[0-9]{1,3})?"
_MINUS_SIGN = "\u2212"


def _spelling(decimal_mark: str, thousands_mark: str) -> re.Pattern[str]:
    """How a number looks with these marks. A space or an apostrophe may also set its thousands apart."""
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{thousands_mark} '\u2019][0-9]{{3}})+"
    with_whole_part = rf"(?:[0-9]+|{grouped})(?:[{decimal_mark}][0-9]*)?"
    fraction_alone = rf"[{decimal_mark}][0-9]+"
    return re.compile(rf"[-+]?(?:{with_whole_part}|{fraction_alone}){_EXPONENT}")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


def readings(cell: object) -> dict[str, float]:
    """The value of a cell under each decimal mark that can read it."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return dict.fromkeys(MARKS, float(cell))

    text = " ".join(str(cell).replace(_MINUS_SIGN, "-").split())
    values = {}
    for mark, spelling in _SPELLINGS.items():
        if spelling.fullmatch(text):
            ungrouped = re.sub(rf"[^-+0-9eE{mark}]", "", text)
            values[mark] = float(ungrouped.replace(",", "."))
    return values


def both_readings(cells: Sequence[object]) -> Numbers:
    """A row for each cell, with its value under each of `MARKS`. NaN where a mark cannot read it."""
    in_bulk = _plain_readings(cells)
    if in_bulk is not None:
        return in_bulk

    by_cell = {}
    for cell in set(cells):
        values = readings(cell)
        by_cell[cell] = [values.get(mark, np.nan) for mark in MARKS]
    return np.array([by_cell[cell] for cell in cells], np.float64).reshape(-1, len(MARKS))


def _plain_readings(cells: Sequence[object]) -> Numbers | None:
    """The same, much faster, if all the cells are plain numbers as programs write them."""
    texts: Sequence[str] = cells  # type: ignore[assignment]
    try:
        joined = " ".join(texts)
        if _NOT_PLAIN.search(joined):
            return None
        with_point = np.array(texts, np.float64)
    except (TypeError, ValueError):
        return None

    if "." not in joined:
        return np.column_stack((with_point, with_point))

    points_may_group_thousands = all("," in readings(text) for text in texts if "." in text)
    if points_may_group_thousands:
        return None
    with_comma = np.where(["." in text for text in texts], np.nan, with_point)
    return np.column_stack((with_point, with_comma))


def larger_readings(cells: Sequence[object]) -> Numbers:
    """Each cell's value, with a doubtful mark taken to set thousands apart. NaN where it is no number."""
    larger: Numbers = np.fmax(*both_readings(cells).T)
    return larger


def decided_counts(values: Numbers, decimal: str | None, describe: Describe) -> Numbers:
    """One number of trips for each cell. A cell that is in doubt, or is no such number, is refused.

    Args:
        values: The cells, as `both_readings` gives them.
        decimal: The decimal mark that the user set, or None to go by the one that the cells show.
        describe: Names a cell for a message.
    """
    mark = decimal or _mark_shown(values)
    if mark:
        low = values[:, MARKS.index(mark)]
        high = low
    else:
        low = np.fmin(*values.T)
        high = np.fmax(*values.T)

    is_count = (low >= 0) & (low == high) & (high <= MAX_COUNT)
    if is_count.all():
        return low

    first_wrong = int(np.flatnonzero(~is_count)[0])
    place, cell = describe(first_wrong)
    if low[first_wrong] < high[first_wrong]:
        message = _(
            '{place}: {cell!r} could be {low:g} or {high:g} trips. Under [trips], set decimal = "." or decimal = ",".'
        )
        raise InputError(message.format(place=place, cell=cell, low=low[first_wrong], high=high[first_wrong]))

    if decimal:
        message = _('{place}: {cell!r} is not a number of trips with the decimal mark "{mark}". Write 0 or more.')
    else:
        message = _("{place}: {cell!r} is not a number of trips. Write 0 or more.")
    raise InputError(message.format(place=place, cell=str(cell)[:SHOWN_LETTERS], mark=decimal))


def _mark_shown(values: Numbers) -> str | None:
    """The decimal mark, if some cell can be read only with it, and no cell only with the other."""
    point_reads, comma_reads = ~np.isnan(values.T)
    needs_point = (point_reads & ~comma_reads).any()
    needs_comma = (comma_reads & ~point_reads).any()
    if needs_point == needs_comma:
        return None
    return "." if needs_point else ","


def coordinates(values: Numbers, decimal: str | None = None) -> Numbers:
    """One coordinate for each row of `both_readings`, by the `decimal` mark where one is set and can read the cell."""
    with_point, with_comma = values.T
    if decimal:
        chosen = values[:, MARKS.index(decimal)]
        return np.where(np.isnan(chosen), np.fmax(with_point, with_comma), chosen)

    # Nobody groups a coordinate's thousands, so the smaller reading is meant.
    comma_is_meant = np.isnan(with_point) | (np.abs(with_comma) < np.abs(with_point))
    return np.asarray(np.where(comma_is_meant, with_comma, with_point))
