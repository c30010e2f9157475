"""What a ferry costs: the distance that one would ride in the time spent waiting and on board."""

import re

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pipeline.city.arrays import Flags, Floats
from pipeline.city.tag_rules import numbers_in
from pipeline.database.tables import read_table

RIDING_M_A_MINUTE = 250
# The speed of a ferry with no `duration`.
SAILING_KMH = 10
# The wait for a ferry with no `interval`.
USUAL_WAIT_MINUTES = 10
# Riders of a rare ferry come by its timetable.
LONGEST_WAIT_MINUTES = 30

_CLOCK = re.compile(r"(?P<hours>\d+):(?P<minutes>\d\d?)(:(?P<seconds>\d\d?))?")
_WITH_UNITS = re.compile(
    r"(pt)?((?P<hours>\d+(\.\d+)?)h[a-z]*)?((?P<minutes>\d+(\.\d+)?)(m[a-z]*|$))?((?P<seconds>\d+)s[a-z]*)?"
)
_MINUTES_IN = {"hours": 60, "minutes": 1, "seconds": 1 / 60}
# A way that the boundary cuts may be stored as several streets, and its `duration` is for them all.
_FERRIES = """
SELECT street_id, coalesce(attributes ->> 'duration', '') AS duration, coalesce(attributes ->> 'interval', '') AS every,
       sum(ST_Length(geom)) OVER (PARTITION BY coalesce(attributes ->> 'osm_id', '#' || street_id)) AS whole_m
FROM streets WHERE street_id = ANY(:ids)
"""


def ferry_costs(db: Connection, blocks: pd.DataFrame, is_ferry: Flags) -> Floats:
    """Give the cost of each block of a ferry, in metres of riding.

    Args:
        db: A transaction on the study's tables.
        blocks: All blocks that can be ridden, with `street_id`, `source`, `target` and `length_m`.
        is_ferry: Which of them are part of a ferry.

    """
    sailed = blocks[is_ferry]
    by_street = read_table(db, _FERRIES, ids=sailed["street_id"].tolist()).set_index("street_id")
    ferries = by_street.loc[sailed["street_id"]]
    length_m = sailed["length_m"].to_numpy()

    stated_minutes = numbers_in(ferries["duration"], minutes) * length_m / ferries["whole_m"].to_numpy()
    on_board_minutes = np.where(np.isnan(stated_minutes), 60 * length_m / (1000 * SAILING_KMH), stated_minutes)

    wait_minutes = np.minimum(numbers_in(ferries["every"], minutes) / 2, LONGEST_WAIT_MINUTES)
    wait_minutes = np.nan_to_num(wait_minutes, nan=USUAL_WAIT_MINUTES)

    # Half of the wait lies at each landing, so that a crossing of several blocks pays it once.
    ashore = blocks.loc[~is_ferry, ["source", "target"]].to_numpy()
    landings = np.isin(sailed[["source", "target"]].to_numpy(), ashore).sum(axis=1)

    costs: Floats = RIDING_M_A_MINUTE * (on_board_minutes + wait_minutes * landings / 2)
    return costs


def minutes(text: str) -> float:
    """The time in a tag such as `15`, `00:15`, `1:05:30`, `PT1H5M` or `15 min`; NaN if it has none."""
    text = text.lower().replace(" ", "")
    found = _CLOCK.fullmatch(text) or _WITH_UNITS.fullmatch(text)
    if not found:
        return np.nan

    total = sum(float(found[unit] or 0) * factor for unit, factor in _MINUTES_IN.items())
    return total if 0 < total < np.inf else np.nan
