"""Numbers of trips as people spell them. The cells of one table decide together what `1.234` means."""

import math
import re
from collections.abc import Callable, Sequence
from functools import cache

from gis_loader.errors import InputError

MAX_COUNT = 1e12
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


def parse_counts(cells: Sequence[object], decimal: str | None, place: Callable[[int], str]) -> list[float]:
    """The cells' values. `place` names a cell by its position, for a message."""
    read = cache(readings)
    shown = {mark for cell in set(cells) if len(read(cell)) == 1 for mark in read(cell)}
    mark = decimal or (shown.pop() if len(shown) == 1 else None)
    counts = []
    for index, cell in enumerate(cells):
        values = {value for under, value in read(cell).items() if mark in (None, under)}
        if len(values) > 1:
            raise InputError(
                f"{place(index)}: {cell!r} could be {min(values):g} or {max(values):g} trips. "
                'Under [trips], set decimal = "." or decimal = ",".'
            )
        count = values.pop() if values else math.nan
        if not 0 <= count <= MAX_COUNT:
            spelling = f' with the decimal mark "{decimal}"' if decimal else ""
            raise InputError(f"{place(index)}: {str(cell)[:40]!r} is not a number of trips{spelling}. Write 0 or more.")
        counts.append(count)
    return counts
