"""The part of load that reads the zones' priority."""

import numpy as np
import pandas as pd

from gis_loader.errors import InputError
from gis_loader.layers import Layer
from gis_loader.tables.counts import Numbers, both_readings
from pipeline.console import say
from pipeline.stages.load import QUOTED_CHARACTERS
from pipeline.words import N_, _

HIGHEST_PRIORITY = 1000
_MEANING = N_("A priority is a factor on a zone's trips: 1 or blank for an ordinary zone, and 2 to count them twice.")


def read_priorities(layer: Layer, column: str, id_column: str) -> Numbers:
    """Give each feature's priority, or NaN where it is blank.

    Args:
        layer: The zones.
        column: The column of priorities.
        id_column: The column of ids. Features with one id must have one priority.
    """
    cells = [cell.strip() for cell in layer.column(column)]
    is_blank = np.array([not cell for cell in cells])

    # A factor is small, so the mark in `1,500` is a decimal one.
    readings = both_readings([cell or "1" for cell in cells])
    priorities = np.where(is_blank, np.nan, np.fmin.reduce(readings, axis=1))

    is_wrong = ~is_blank & ~((priorities >= 0) & (priorities <= HIGHEST_PRIORITY))
    if is_wrong.any():
        row = is_wrong.argmax()
        fault = _likely_fault(cells[row], priorities[row]).format(
            file=layer.path,
            feature=layer.features.index[row],
            column=column,
            cell=cells[row][:QUOTED_CHARACTERS],
            highest=HIGHEST_PRIORITY,
        )
        raise InputError(f"{fault} {_(_MEANING)}")
    if (priorities == 0).all():
        fault = _("{file}: every value of {column!r} is 0, so no trip would count.")
        raise InputError(f"{fault.format(file=layer.path, column=column)} {_(_MEANING)}")
    _check_one_for_each_zone(layer, priorities, column, id_column)

    if (priorities == 0).any() and not (priorities > 1).any():
        message = _(
            "  Warning: trips between zones whose {column!r} is 0 count for nothing. "
            "If it only marks the priority zones, write 2 for them and 1 for the rest."
        )
        say(message.format(column=column))
    return priorities


def _check_one_for_each_zone(layer: Layer, priorities: Numbers, column: str, id_column: str) -> None:
    zones = np.array([name.strip() for name in layer.column(id_column)])
    distinct = pd.Series(priorities).groupby(zones).nunique().drop("", errors="ignore")

    differing = distinct.index[distinct > 1]
    if len(differing):
        message = _("{file}: the features of zone {zone!r} differ in {column!r}. Give them one value.")
        raise InputError(message.format(file=layer.path, zone=differing[0][:QUOTED_CHARACTERS], column=column))


def _likely_fault(cell: str, number: float) -> str:
    """The message for a cell that is no priority, with its placeholders still in it."""
    if cell.endswith("%"):
        return _("{file}, feature {feature}, {column}: {cell!r} is a percentage. For 50 % more, write 1.5.")
    if np.isnan(number):
        return _(
            "{file}, feature {feature}, {column}: {cell!r} is not a number. "
            "If it names a class of zones, give each class a number."
        )
    if number < 0:
        return _(
            "{file}, feature {feature}, {column}: {cell!r} is negative. "
            "If it stands for no data, clear it. If it is a score, turn the scores into factors."
        )
    return _(
        "{file}, feature {feature}, {column}: {cell!r} is over {highest}. "
        "It looks like a rank, a count or a code for no data."
    )
