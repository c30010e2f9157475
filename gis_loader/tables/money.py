"""Sums of money as people spell them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gis_loader.tables.counts import Numbers, larger_readings
from gis_loader.tables.people import read_people

# A sign before or after the number, such as `$`, `US$` or `R$`. Letters after it may mean millions, and are refused.
_SIGN = "[$\u00a3\u00a5\u20a0-\u20bf]"
_CURRENCY = re.compile(rf"^[A-Z]{{0,2}}{_SIGN} ?(?=[0-9])|(?<=[0-9]) ?{_SIGN}$")


class Money(NamedTuple):
    """A sum for each cell: NaN where it is blank or no number."""

    sums: Numbers
    # A cell such as `1,200` that was read as thousands, though no other cell shows the decimal mark.
    grouped: str | None


def read_money(cells: Sequence[str], *, typed: bool) -> Money:
    """The sums in a column. `typed` says that its file keeps numbers as numbers, as a map layer does."""
    bare = [_CURRENCY.sub("", cell) for cell in cells]
    has_currency_signs = bare != list(cells)
    read = read_people(bare, typed=typed and not has_currency_signs)

    # What a census uses as a code for unknown, such as 999999 or -1, is here meant as it stands.
    as_written = larger_readings(bare)
    return Money(np.where(read.unknown, as_written, read.counts), read.grouped)
