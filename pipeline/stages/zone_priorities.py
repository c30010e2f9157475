"""The part of load that reads the zones' priority."""

import numpy as np
import pandas as pd

from gis_loader.errors import InputError
from gis_loader.layers import Layer
from gis_loader.tables.counts import Numbers, both_readings
from pipeline.console import say
from pipeline.words import _

HIGHEST_PRIORITY = 1000
_MEANING = "A priority is a factor on a zone's trips: 1 or blank for an ordinary zone, and 2 to count them twice."


def read_priorities(layer: Layer, column: str, id_column: str) -> Numbers:
    """Each feature's priority; NaN where it is blank."""
    cells = [cell.strip() for cell in layer.column(column)]
    is_blank = np.array([not cell for cell in cells])
    # A factor is small, so the mark in `1,500` is a decimal one.
    priorities = np.where(is_blank, np.nan, np.fmin(*both_readings([cell or "1" for cell in cells]).T))

    for row in np.flatnonzero(~is_blank & ~((priorities >= 0) & (priorities <= HIGHEST_PRIORITY)))[:1]:
        place = f"{layer.path}, feature {layer.features.index[row]}, {column}"
        raise InputError(f"{place}: {cells[row][:40]!r} {_likely_meaning(cells[row], priorities[row])} {_MEANING}")
    if (priorities == 0).all():
        raise InputError(f"{layer.path}: every value of {column!r} is 0, so no trip would count. {_MEANING}")

    values_by_zone = (
        pd.Series(priorities).groupby(np.array([name.strip() for name in layer.column(id_column)])).nunique()
    )
    for zone in values_by_zone.index[(values_by_zone > 1) & (values_by_zone.index != "")][:1]:
        raise InputError(f"{layer.path}: the features of zone {zone[:40]!r} differ in {column!r}. Give them one value.")

    if (priorities == 0).any() and not (priorities > 1).any():
        message = _(
            "  Warning: trips between zones whose {column!r} is 0 count for nothing. "
            "If it only marks the priority zones, write 2 for them and 1 for the rest."
        )
        say(message.format(column=column))
    return priorities


def _likely_meaning(cell: str, number: float) -> str:
    if cell.endswith("%"):
        return "is a percentage. For 50 % more, write 1.5."
    if np.isnan(number):
        return "is not a number. If it names a class of zones, give each class a number."
    if number < 0:
        return "is negative. If it stands for no data, clear it. If it is a score, turn the scores into factors."
    return f"is over {HIGHEST_PRIORITY}. It looks like a rank, a count or a code for no data."
