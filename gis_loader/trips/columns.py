"""What the columns of a list of trips seem to hold, by their values first and their names second."""

import re
from collections.abc import Collection
from itertools import islice

import numpy as np

from gis_loader.tables.counts import both_readings
from gis_loader.tables.features import EASTING, LATITUDE, LONGITUDE, NORTHING, named, words_of
from gis_loader.tables.rows import Row, Sheet
from gis_loader.values import as_text

Columns = dict[str, list[object]]

SAMPLED_ROWS = 20_000
_ORIGIN = re.compile(
    r"orig|from|desde|source|start|sal[ei]d|resid|home|pickup|partida|depart|inicio|^(o|h)($| )|\D ?1$"
)
_DESTINATION = re.compile(
    r"dest|hasta|target|lleg|work|dropoff|chegada|arriv|^(to|end|fin|d|w)($| )|^(end|stop)|\D ?2$"
)
_ALL_MODES = re.compile(r"^(all|total|todos|s000)\b")
_COUNT = re.compile(
    r"trips|viajes|viagens|count\b|flow|flujo|fluxo|demand|weight|wgt|peso|pond|factor|expan|cantidad|volum|commuters"
    r"|persons|people|workers|anzahl|^(n|num|value)$"
)
_MODE = re.compile(r"bicycle|bike$|cycl|bici|foot|walk|\b(bus|car|train|transit|auto)\b")
_NO_COUNT = re.compile(
    r"dist|km|metr[eo]s|meter|length|largo|time|tiempo|minut|\bmin\b|hour|hora|dura|cost|speed|veloc|date|fecha|year|birth"
    r"|month|\b(day|dia|age|edad|sex|sexo|gender|zip|row|index|no|nr|type|tipo)\b|id\b|^id|\bmod|code?\b|^cod|station|purpose|motiv"
)


def sampled_columns(sheet: Sheet, header: Row) -> Columns:
    """The first rows of each named column."""
    rows = list(islice(sheet.below(header.number), SAMPLED_ROWS))
    return {as_text(header.at(column)): [row.at(column) for row in rows] for column in header.filled()}


def direction(name: str) -> int:
    """-1 for a name that says origin, 1 for one that says destination, and else 0."""
    return len(named(_DESTINATION, [name])) - len(named(_ORIGIN, [name]))


def count_columns(columns: Columns, taken: Collection[str], *, located: bool = False) -> list[str]:
    """The columns that could count trips, the likeliest first: a total, then a count or weight, then one mode."""
    places = {name for axis in (LONGITUDE, LATITUDE, EASTING, NORTHING) for name in named(axis, columns)}
    numbers = {}
    for name, cells in columns.items():
        words = words_of(name)
        meant = _ALL_MODES.search(words) or _COUNT.fullmatch(words) or _MODE.fullmatch(words)
        if name not in taken and name not in places and (meant or not _NO_COUNT.search(words)):
            values = np.fmin(*both_readings([cell for cell in cells if cell != ""]).T)
            # A few cells that are no numbers do not hide a column: reading it will name them.
            if len(values) and np.isnan(values).mean() < 0.5 and np.nanmin(values) >= 0 and np.nanmax(values) > 0:  # noqa: PLR2004
                numbers[name] = values[~np.isnan(values)]
    serial = {name for name, values in numbers.items() if len(values) > 2 and (np.diff(values) == 1).all()}  # noqa: PLR2004
    weights = [name for name, values in numbers.items() if 2 * np.count_nonzero(values % 1) > len(values)]
    by_mode = named(_MODE, numbers)
    unnamed = [] if located else sorted(weights, key=lambda name: -len(set(numbers[name])))
    called = [*named(_ALL_MODES, numbers), *sorted(named(_COUNT, numbers), key=lambda name: -numbers[name].mean())]
    called += sorted(by_mode, key=lambda name: not re.search("cycl|bi[kc]", words_of(name)))
    # In a narrow table, a column of numbers that is nothing else is there to count.
    plain = [name for name in numbers if name not in serial]
    alone = plain if not located and (len(plain) == 1 or by_mode or len(columns) <= len(taken) + len(plain)) else []
    return list(dict.fromkeys([*called, *(unnamed if not called else []), *alone]))
